"""One study of one table, by the study's name."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calbench.errors import BadInputError
from calbench.lab.files import suggestion
from calbench.results import Notice
from calbench.workflows.studies.tables.fits import line, linearity, regression
from calbench.workflows.studies.tables.readings import Finding, Readings
from calbench.workflows.studies.tables.scatter import correlation, days, group, homogeneity, summary

_STUDIES: dict[str, Callable[..., list[Finding]]] = {
    study.__name__: study
    for study in (summary, correlation, homogeneity, line, linearity, regression, group, days)
}


@dataclass(frozen=True)
class Analysis:
    study: str
    table: str
    rows: int
    results: Sequence[Finding]
    notes: Sequence[str]
    warnings: Sequence[Notice]
    files: Sequence[Path]

    def to_json(self) -> dict[str, Any]:
        return {
            "study": self.study,
            "table": self.table,
            "results": [finding.to_json() for finding in self.results],
            "notes": self.notes,
            "warnings": [notice.to_json() for notice in self.warnings],
            "files": [str(path) for path in self.files],
        }


def analyze(
    study: str,
    readings: Readings,
    columns: Sequence[str],
    settings: Mapping[str, object],
    plot: Path | None,
) -> Analysis:
    if study not in _STUDIES:
        raise BadInputError(f'There is no study "{study}". {suggestion(study, _STUDIES)}')
    if idle := settings.keys() - inspect.signature(_STUDIES[study]).parameters.keys():
        raise BadInputError(f"The study {study} does not take {min(idle)}. Leave it out.")
    findings, table = _STUDIES[study](readings, columns, **settings), readings.table
    files = [] if plot is None else _draw(study, findings, plot)
    said = readings.notes, readings.warnings
    return Analysis(study, table.name, len(table), findings, *said, files)


def _draw(study: str, findings: Sequence[Finding], folder: Path) -> list[Path]:
    from calbench.plots.analysis import draw_study

    files = []
    for place, finding in enumerate(findings, 1):
        # The number keeps apart columns whose names differ only in signs or in case.
        name = re.sub(r"\W+", "_", finding.labels.names[0])[:40]
        stem = study if len(findings) == 1 else f"{study}-{place}-{name}"
        files.append(draw_study(finding.study, folder / f"{stem}.png", finding.labels))
    return files
