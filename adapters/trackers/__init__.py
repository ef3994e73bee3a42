"""Exports of trackers, actigraphs and consumer bed sensors, one module a format."""

MODULES: tuple[str, ...] = (
    "fitbit",
    "fitabase",
    "oura",
    "withings",
    "apple",
    "garmin",
    "samsung",
    "actiware",
    "actigraph",
    "polar",
    "health_connect",
    "zepp",
    "sleep_as_android",
)
