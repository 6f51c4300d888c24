"""What `calbench analyze` prints and writes."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

from calbench.analysis import Labels
from calbench.cli.analyze_views import amount, show_study, stated
from calbench.cli.common import console, print_json
from calbench.cli.screen import note, show_plots, show_warnings
from calbench.tables import format_quantity
from calbench.workflows.studies.tables import Finding, Readings


def report(
    study: str, readings: Readings, findings: Sequence[Finding], *, json: bool, plot: Path | None
) -> None:
    files = [] if plot is None else _draw(study, findings, plot)
    if json:
        print_json(
            {
                "study": study,
                "table": readings.table.name,
                "results": [finding.to_json() for finding in findings],
                "notes": readings.notes,
                "warnings": [warning.to_json() for warning in readings.warnings],
                "files": files,
            }
        )
        return
    out = console()
    note(out, f"{readings.table.name}: {len(readings.table)} rows.")
    for words in readings.notes:
        note(out, words)
    for finding in findings:
        show_study(out, finding.study, finding.labels)
        for line in _asked_for(finding):
            note(out, line)
    show_warnings(out, [warning.message for warning in readings.warnings])
    show_plots(out, files)


def _asked_for(finding: Finding) -> list[str]:
    labels, unit = finding.labels, finding.labels.unit(1)
    lines = [
        f"At {_place(found, labels)}: {stated(found['y'], unit)}; "
        f"one further reading there would have u = {amount(found['u_reading'], unit)}."
        for found in finding.extra.get("predictions", ())
    ]
    if (zero := finding.extra.get("zero")) is None:
        return lines
    if labels.origin is None or abs(zero.value) > 3e10:  # Beyond the calendar.
        return [*lines, f"Zero at {stated(zero, labels.unit(0))}."]
    moment = labels.origin + timedelta(seconds=zero.value)
    return [*lines, f"Zero at {moment:%Y-%m-%d %H:%M:%S}, u = {zero.u / 86400:.2g} days."]


def _place(prediction: Mapping[str, Any], labels: Labels) -> str:
    """An x as it was understood: a bare number is in the coherent unit, not in the header's."""
    if labels.origin is not None:
        return str(prediction["at"])
    return format_quantity(prediction["x"], labels.unit(0))


def _draw(study: str, findings: Sequence[Finding], folder: Path) -> list[str]:
    from calbench.plots.analysis import draw_study

    files = []
    for place, finding in enumerate(findings, 1):
        # The number keeps apart columns whose names differ only in signs or in case.
        name = re.sub(r"\W+", "_", finding.labels.names[0])[:40]
        stem = study if len(findings) == 1 else f"{study}-{place}-{name}"
        files.append(str(draw_study(finding.study, folder / f"{stem}.png", finding.labels)))
    return files
