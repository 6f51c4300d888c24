"""What `calbench analyze` prints."""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING

from calbench.cli.analyze_views import amount, show_study, with_unit
from calbench.cli.common import console
from calbench.cli.screen import note, show_plots, show_warnings
from calbench.tables import format_quantity

if TYPE_CHECKING:
    from calbench.types import Analysis, Finding


def report(found: Analysis) -> None:
    out = console()
    for words in (f"{found.table}: {found.rows} rows.", *found.notes):
        note(out, words)
    for finding in found.results:
        show_study(out, finding.study, finding.labels)
        for line in _asked_for(finding):
            note(out, line)
    show_warnings(out, found.warnings)
    show_plots(out, found.files)


def _asked_for(finding: Finding) -> list[str]:
    labels, unit = finding.labels, finding.labels.unit(1)
    lines = [
        # An x as it was understood: a bare number is in the coherent unit, not in the header's.
        f"At {at if labels.origin else format_quantity(x, labels.unit(0))}: {with_unit(y, unit)}; "
        f"one further reading there would have u = {amount(u_reading, unit)}."
        for at, x, y, u_reading in finding.predictions or ()
    ]
    if (zero := finding.zero) is None:
        return lines
    if labels.origin is None or abs(zero.value) > 3e10:  # Beyond the calendar.
        return [*lines, f"Zero at {with_unit(zero, labels.unit(0))}."]
    moment = labels.origin + timedelta(seconds=zero.value)
    return [*lines, f"Zero at {moment:%Y-%m-%d %H:%M:%S}, u = {zero.u / 86400:.2g} days."]
