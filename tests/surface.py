"""The public surface, as lines of text. To list a release's: `python tests/surface.py RUN...`."""

import inspect
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import MagicMock

import typer

from somnobench.harness import Run
from somnobench.harness.service.app import create_app
from somnobench.harness.service.config import Config


def commands(group=None, prefix="command"):
    if group is None:
        module = "somnobench.harness.commands.cli"
        group = typer.main.get_command(import_module(module).app)
    yield prefix
    arguments = [each for each in group.params if each.param_type_name == "argument"]
    for each in group.params:
        names = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
        yield from (f"{prefix} {name}" for name in names)
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, f"{prefix} {name}")


def _paths(router):
    for each in router.routes:
        if inner := getattr(each, "original_router", None):
            yield from _paths(inner)
        yield from (
            f"route {method} {each.path}" for method in getattr(each, "methods", None) or ()
        )


def routes():
    app = create_app(MagicMock(config=Config(Path())))
    yield from _paths(app)
    described = app.openapi()
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            names = [each["name"] for each in route.get("parameters", [])]
            for body in route.get("requestBody", {}).get("content", {}).values():
                name = body["schema"].get("$ref", "").rpartition("/")[2]
                names += (
                    described["components"]["schemas"]
                    .get(name, body["schema"])
                    .get("properties", [])
                )
            yield from (f"route {method.upper()} {path} {name}".strip() for name in ("", *names))


def names():
    package = import_module("somnobench")
    for name in getattr(package, "__all__", ()):
        yield from _signatures(f"somnobench.{name}", getattr(package, name))
    public = {name: import_module(f"somnobench.{name}").__all__ for name in ("harness", "adapters")}
    for module, own in (public | {"harness.pytest_plugin": ["gate"]}).items():
        for name in own:
            yield from _signatures(
                f"{module}.{name}", getattr(import_module(f"somnobench.{module}"), name)
            )


def _signatures(name, value):
    yield f"python {name}"
    ours = getattr(value, "__module__", "").startswith("somnobench")
    if ours and callable(value) and not hasattr(value, "__members__"):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            yield f"python {name}({'*' if each.kind == each.KEYWORD_ONLY else place} {each.name})"
    if ours and inspect.isclass(value) and name.count(".") == 1:
        for member, own in (
            (m, own)
            for c in value.__mro__
            if c.__module__.startswith("somnobench")
            for m, own in vars(c).items()
        ):
            if not member.startswith("_"):
                yield from _signatures(f"{name}.{member}", own if inspect.isfunction(own) else None)


def columns(run):
    views = run.sql("SELECT table_name, column_name FROM information_schema.columns")
    return (f"column {table}.{column}" for table, column in views.itertuples(index=False))


if __name__ == "__main__":
    found = {*commands(), *routes(), *names()}
    found |= {line for folder in sys.argv[1:] for line in columns(Run(folder))}
    sys.stdout.write("\n".join(sorted(found)) + "\n")
