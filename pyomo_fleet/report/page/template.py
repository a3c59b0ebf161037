"""A template as one HTML page that needs nothing else."""

from __future__ import annotations

import base64
import datetime
import hashlib
from importlib import resources
from typing import Any, NamedTuple

import jinja2

from pyomo_fleet._version import __version__
from pyomo_fleet.files.findings import printable
from pyomo_fleet.wording import amount


class Headline(NamedTuple):
    """A headline figure."""

    name: str
    value: str
    note: str
    unit: str = ""


class Listing(NamedTuple):
    """A table whose first ``words`` columns hold text, and the others numbers."""

    headings: list[str]
    rows: list[list[str]]
    words: int = 1


def _own(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _shown(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def render(template: str, **content: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_own),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["amount"] = amount
    script = _own("report.js")
    page = environment.get_template(template).render(
        style=_own("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        today=datetime.date.today(),
        version=__version__,
        **content,
    )
    return page.encode()
