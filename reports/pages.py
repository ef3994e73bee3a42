"""Templates to HTML. Everything that a template prints is escaped."""

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from jinja2 import ChoiceLoader, Environment, FunctionLoader, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..metrics.measures import MEASURES
from . import formatting, labels
from .results import shown


class Section(NamedTuple):
    anchor: str
    short: str
    title: str
    body: Markup


def render(template: str, /, **context: object) -> Markup:
    return Markup(_environment().get_template(template).render(context))


def environment_with(package: str) -> Environment:
    """For another package's templates, which may extend and include the reports' own."""
    loader = ChoiceLoader([PackageLoader(package), FunctionLoader(_source)])
    environment = _environment().overlay(loader=loader, auto_reload=False)
    environment.globals = dict(environment.globals)
    return environment


def _with_code(message: str) -> Markup:
    """A message whose `quoted` options are set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def _unbroken(text: str) -> str:
    """No line ends between a number and its unit, or inside an interval."""
    text = re.sub(r"\(\S+ to \S+\)", lambda found: found[0].replace(" ", "\xa0"), text)
    return re.sub(r"(?<=\d) (?=%|min\b|bpm|/min)", "\xa0", text)


def _breakable(name: str) -> Markup:
    """A name that a narrow column can break between its parts, as in MixedNet or mixed_net."""
    return Markup("<wbr>").join(re.split(r"(?<=[a-z])(?=[A-Z])|(?<=_)", name))


def _source(name: str) -> str | None:
    """The templates that all pages share lie here, and each page's own beside it."""
    found = (files(__package__) / page / "templates" / name for page in (".", "run", "verdicts"))
    return next((path.read_text(encoding="utf-8") for path in found if path.is_file()), None)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_source),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # each template is rendered about once
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {
        "number": formatting.number,
        "percent": formatting.percent,
        "beside": formatting.beside,
        "p_value": formatting.p_value,
        "counted": formatting.counted,
        "listing": formatting.listing,
        "breakable": _breakable,
        "unbroken": _unbroken,
        "upper_first": lambda text: text[:1].upper() + text[1:],
        "with_code": _with_code,
        "scheme_title": labels.scheme_title,
    }
    environment.tests["missing"] = formatting.missing
    environment.globals |= {
        "DASH": formatting.DASH,
        "Footnotes": formatting.Footnotes,
        "MEASURES": MEASURES,
        "labels": labels,
        "render": render,
        "shown": shown,
    }
    return environment
