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
    "mi_fitness",
    "sleep_as_android",
)
