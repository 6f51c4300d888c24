"""Takes each study's columns from the runs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from calbench import analysis
from calbench.analysis import Labels, Study
from calbench.errors import BadInputError
from calbench.methods.acdc.parameters import point_name
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.workflows.studies.sweeps.report import Day, Entry, Place, Report
from calbench.workflows.studies.tables.readings import Finding

_OUTPUTS = ("AC output", "DC output")
_LEVELS = ("AC input", "AC output", "DC input", "DC output")


class Studies:
    def __init__(self, report: Report) -> None:
        self._report, self._days = report, report.days
        self._refused: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._made: set[str] = set()

    def left_undone(self) -> Iterator[str]:
        """One sentence for each reason, however many points it concerns."""
        for (kind, reason), titles in self._refused.items():
            more = f" and {len(titles) - 1} more" if titles[1:] else ""
            which = f" of {titles[0]}{more}" if kind in self._made else ""
            yield f"{kind.capitalize()}{which}: {reason}"

    def at_each_point(self) -> None:
        for place in sorted({place for day in self._days for place in day.results}):
            self._at(place, [day for day in self._days if place in day.results])

    def _at(self, place: Place, days: Sequence[Day]) -> None:
        title, about = point_name(*place), {"point": dict(days[0].results[place].point)}
        coefficients = {}
        for day in days:
            rows = day.cycles[place]
            if "standard_dc" not in rows:
                self._refused["correlation", "a meter read the AC, with no DC."].append(title)
                continue
            study = self._add(
                "correlation",
                f"{title}, {day.name}",
                {"run": day.name, **about},
                Labels(_OUTPUTS, ("V", "V")),
                partial(
                    analysis.correlation, rows["standard_ac"], rows["standard_dc"], names=_OUTPUTS
                ),
            )
            if study is not None and study.n >= 4:
                coefficients[day.name] = (study.pearson.r, study.n)
        if len(coefficients) < 2:
            reason = "it needs two runs or more, each with a correlation over four cycles or more."
            self._refused["homogeneity", reason].append(title)
        else:
            r, n = zip(*coefficients.values(), strict=True)
            self._add(
                "homogeneity",
                title,
                about,
                Labels(_OUTPUTS, ("V", "V")),
                lambda: analysis.homogeneity(r, n, labels=list(coefficients)),
            )
        name = days[0].results[place].name
        by_day = {day.name: day.cycles[place][name].to_numpy() for day in days}
        if len(days) < 2:
            self._refused["days", "it needs two runs or more."].append(title)
        else:
            self._add(
                "days", title, about, Labels((name,), ("V/V",)), lambda: analysis.days(by_day)
            )

    def across_levels(self) -> None:
        """A converter is linear within one range, so each range and frequency is studied alone."""
        groups: dict[Place, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
        for day in self._days if self._days[0].run.method == "ac-source" else ():
            for (voltage, frequency), result in day.results.items():
                if "standard_dc" in (rows := day.cycles[voltage, frequency]):
                    means = rows[["standard_ac", "level_dc", "standard_dc"]].mean()
                    measured = result.details["ac_voltage"]
                    group = groups[frequency, result.ranges.get("standard", 0.0)]
                    group[day.name].append([voltage, *means, measured["value"], measured["u"]])
        if not groups:
            for kind in ("linearity", "regression"):
                self._refused[kind, "it needs an ac-source sweep by transfer to DC."].append("")
        for (frequency, size), by_day in sorted(groups.items()):
            title = shown(frequency, "Hz") + (f", {shown(size, 'V')} range" if size else "")
            self._across(title, {"frequency": frequency, "range": size or None}, by_day)

    def _across(
        self, title: str, about: Mapping[str, Any], by_day: Mapping[str, list[list[float]]]
    ) -> None:
        for name, levels in by_day.items():
            if len(levels) < 3:
                reason = "it needs three levels or more, at one frequency on one range."
                self._refused["linearity", reason].append(f"{title}, {name}")
                continue
            study = self._add(
                "linearity",
                f"{title}, {name}",
                {"run": name, **about},
                Labels(_LEVELS, ("V",) * 4),
                partial(analysis.linearity, *np.transpose(levels)[:4]),
            )
            for place in study.outliers if study else ():
                level = shown(levels[place][0], "V")
                message = (
                    f"{title}, {name}: Δ at {level} is a possible outlier. Nothing was removed."
                )
                self._report.warnings.append(Notice("outlier", message))
        *inputs, measured, u = np.transpose([row for rows in by_day.values() for row in rows])
        if len(u) < len(_LEVELS) + 2 or len(set(inputs[0])) < 2:
            reason = "it needs six results or more, at several levels on one range and frequency."
            self._refused["regression", reason].append(title)
            return
        self._add(
            "regression",
            title,
            about,
            Labels(("AC voltage", *_LEVELS), ("V",) * 5),
            lambda: analysis.regression(dict(zip(_LEVELS, inputs, strict=True)), measured, u),
        )

    def _add(
        self,
        kind: str,
        title: str,
        about: Mapping[str, Any],
        labels: Labels,
        make: Callable[[], Study],
    ) -> Any:
        """The study; or None, if these readings cannot serve it."""
        try:
            study = make()
        except BadInputError as error:
            self._refused[kind, str(error)].append(title)
            return None
        self._made.add(kind)
        self._report.studies[kind].append(Entry(about, title, Finding(study, labels)))
        return study
