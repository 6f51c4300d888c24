"""What the studies of stored sweeps find, and its JSON form and plots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from calbench.records.runs import RunInfo
from calbench.results import Notice, Result
from calbench.workflows.studies.tables.readings import Finding

KINDS = ("linearity", "correlation", "homogeneity", "days", "regression")
Place = tuple[float, float]


@dataclass(frozen=True)
class Day:
    """One run, evaluated as its readings stand."""

    run: RunInfo
    results: Mapping[Place, Result]
    cycles: Mapping[Place, pd.DataFrame]

    @property
    def name(self) -> str:
        return self.run.id


@dataclass(frozen=True)
class Entry:
    """One study, and what it is of: a run, a point, or a frequency and a range."""

    about: Mapping[str, Any]
    title: str
    finding: Finding


@dataclass(frozen=True)
class Report:
    days: Sequence[Day]
    studies: dict[str, list[Entry]] = field(default_factory=lambda: {kind: [] for kind in KINDS})
    notes: list[str] = field(default_factory=list)  # what could not be studied, and why
    warnings: list[Notice] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    @property
    def title(self) -> str:
        first = self.days[0].run
        return ", ".join(filter(None, (first.method, first.item, "SIMULATED" * first.simulated)))

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.days[0].run.method,
            "simulated": self.days[0].run.simulated,
            "runs": [
                {
                    "run": day.name,
                    "date": str(date.fromtimestamp(day.run.started)),
                    "results": [r.brief() for r in day.results.values()],
                }
                for day in self.days
            ],
            **{
                kind: [{**entry.about, **entry.finding.to_json()} for entry in entries]
                for kind, entries in self.studies.items()
            },
            "notes": self.notes,
            "warnings": [notice.to_json() for notice in self.warnings],
            "files": [str(path) for path in self.files],
        }


def draw_report(report: Report, folder: Path) -> list[Path]:
    """The sweep, each study across levels, and at each point those across days."""
    from calbench.plots.analysis import draw_study
    from calbench.plots.sweep import Swept, draw_sweep

    sweeps = {
        day.name: [Swept(*place, r.value, r.U) for place, r in day.results.items()]
        for day in report.days
    }
    name = next(iter(report.days[0].results.values())).name
    files = [draw_sweep(sweeps, name, folder / "sweep.png", report.title)]
    for kind, entries in report.studies.items():
        if kind == "correlation" and report.studies["homogeneity"]:
            continue  # the homogeneity's plot shows every day's coefficient
        for entry in entries:
            words = entry.title.replace(", ", "-").replace(" ", "").replace("µ", "u")
            path = folder / f"{kind}-{words}.png"
            title = f"{report.title}: {entry.title}"
            files.append(draw_study(entry.finding.study, path, entry.finding.labels, title))
    return files
