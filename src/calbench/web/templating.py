"""The templates. Everything put into one is escaped."""

from datetime import datetime
from urllib.parse import quote

import jinja2

from calbench.results import notation
from calbench.results.notation import duration
from calbench.tables import format_quantity
from calbench.web.failures import warned


def moment(time: float) -> str:
    try:
        return f"{datetime.fromtimestamp(time):%Y-%m-%d %H:%M}"
    except (TypeError, ValueError, OverflowError, OSError):  # one damaged run must hide no other
        return "unreadable"


def _tag_value(value: object, tag: str) -> str:
    """A decade's setting needs all its digits."""
    if isinstance(value, float) and tag not in ("voltage", "frequency", "current"):
        return f"{value:.12g}"
    return notation.coordinate(tag, value)


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("calbench.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals["notation"] = notation
TEMPLATES.filters.update(
    duration=duration,
    quantity=format_quantity,
    tag_value=_tag_value,
    segment=lambda text: quote(text, safe=""),
    moment=moment,
    warned=warned,
    time_of_day=lambda time: f"{datetime.fromtimestamp(time):%H:%M:%S}",
)
