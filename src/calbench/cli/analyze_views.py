"""Each study of `calbench.analysis`, for a person at a terminal."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich.console import Console

from calbench import analysis
from calbench.analysis import Labels, Study
from calbench.analysis.study import SIGNIFICANCE
from calbench.cli.screen import heading, note, table
from calbench.tables import format_quantity, parse_quantity, unit_symbol
from calbench.uncertainty import Uncertain, correlation

_MOST_ROWS = 60


def show_study(console: Console, study: Study, labels: Labels | None = None) -> None:
    """Print any study. Values are shown as 1.234(56), with the standard uncertainty in brackets."""
    _VIEWS[type(study)](console, study, labels or Labels())


def with_unit(value: Uncertain, unit: str) -> str:
    """An uncertain value with its unit."""
    return f"{value} {unit_symbol(unit)}".strip()


def amount(size: float, unit: str, digits: int = 2) -> str:
    """A spread or a slope, rounded, with a fitting prefix."""
    return format_quantity(float(f"{size:.{digits}g}"), unit)


def _p(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def _verdict(p: float) -> str:
    return f"{_p(p)}, {'' if p < SIGNIFICANCE else 'not '}significant"


def _span(interval: Sequence[float]) -> str:
    return f"{interval[0]:+.3f} to {interval[1]:+.3f}"


def _per(unit: str, other: str) -> str:
    return (
        unit if other in ("", "1") else f"{unit or 1}/{other if '/' not in other else f'({other})'}"
    )


def _beside(value: float, spread: float, least: float, unit: str) -> str:
    """A value with as many decimals as two digits of its spread need, in the prefix of `least`."""
    if not spread:
        return format_quantity(value, unit)
    least = max(least, spread)
    number, _, symbol = format_quantity(least, unit).partition(" ")
    scale = 10.0 ** round(math.log10(least / float(number)))
    decimals = max(1 - math.floor(math.log10(spread / scale)), 0)
    return f"{value / scale:z.{decimals}f} {symbol}".strip()


def _facts(console: Console, facts: dict[str, str]) -> None:
    table(console, ["", ""], facts.items(), left=2)


def show_grid(console: Console, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A study's table, cut short where it is long."""
    lines = list(rows)
    table(console, headers, lines[:_MOST_ROWS])
    if lines[_MOST_ROWS:]:
        note(console, f"{len(lines) - _MOST_ROWS} more rows are in the output of --json.")
    console.print()


def _series(console: Console, study: analysis.Series, labels: Labels) -> None:
    unit = labels.unit(0)
    heading(console, f"{labels.name(0, 'Series')}, {study.n} readings")
    facts = {
        "Mean": with_unit(study.mean, unit),
        "s": amount(study.s, unit, 3),
        "s/√n": f"{amount(study.mean.u, unit, 3)}, {study.n - 1} dof",
        "Range": f"{study.minimum:.12g} to {study.maximum:.12g} {unit_symbol(unit)}",
    }
    if study.s and study.trend and (lag := study.autocorrelation):
        facts["Trend"] = f"{amount(study.trend.slope, unit)} a reading; {_verdict(study.trend.p)}"
        verdict = _verdict(lag.p) if lag.matters or lag.p >= SIGNIFICANCE else "too small to matter"
        facts["Autocorrelation"] = f"{lag.r:+z.2f} at lag 1; {verdict}"
        if (wider := study.dependent_mean) is not None:
            facts["u, as dependent"] = f"{amount(wider.u, unit, 3)}, {wider.dof:.3g} dof; use this"
        first, best = study.allan[0], min(study.allan, key=lambda point: point.deviation)
        facts["Allan deviation"] = f"{amount(first.deviation, unit)} for single readings"
        if best is not first:
            facts[""] = f"{amount(best.deviation, unit)} at best, for means of {best.readings}"
    _facts(console, facts)


def _correlation(console: Console, study: analysis.Correlation, labels: Labels) -> None:
    names = f"{labels.name(0, 'x')} and {labels.name(1, 'y')}"
    heading(console, f"Correlation of {names}, {study.n} pairs")
    facts = {
        name: f"r = {found.r:+.4f}, t = {found.t:.3g}; {_verdict(found.p)}"
        for name, found in (("Spearman", study.spearman), ("Pearson", study.pearson))
    }
    _facts(console, facts | {"": f"{_span(study.interval)} at 95 %"})


def _homogeneity(console: Console, study: analysis.Homogeneity, labels: Labels) -> None:
    heading(console, f"Homogeneity of {len(study.r)} correlation coefficients")
    sets = zip(study.labels, study.n, study.r, study.intervals, strict=True)
    rows = [(name, str(n), f"{r:+.4f}", _span(interval)) for name, n, r, interval in sets]
    show_grid(console, ["Set", "n", "r", "95 % interval"], rows)
    verdict = "are consistent with one correlation" if study.homogeneous else "DIFFER: do not pool"
    facts = {
        "χ²": f"{study.chi2:.3g} on {study.dof} dof; {_p(study.p)}",
        "Pooled r": f"{study.pooled_r:+.4f}, {_span(study.pooled_interval)} at 95 %",
        "Verdict": f"The coefficients {verdict}.",
    }
    _facts(console, facts)


def _line(console: Console, study: analysis.Line, labels: Labels) -> None:
    x, unit = labels.name(0, "x"), labels.unit(1)
    heading(console, f"Line of {labels.name(1, 'y')} on {x}, {study.n} points")
    intercept, slope = (
        with_unit(study.intercept, unit),
        with_unit(study.slope, _per(unit, labels.unit(0))),
    )
    if labels.origin is not None:
        intercept += f" at {labels.origin}".removesuffix(" 00:00:00")
        days = float(study.x.max() - study.x.min()) / 86400
        period = "year" if days > 60 else "day" if days > 2 else "hour"
        slope = f"{with_unit(study.slope * parse_quantity(f'1 {period}', 's'), unit)} per {period}"
    facts = {
        "Intercept": intercept,
        "Slope": f"{slope}; {_verdict(study.p)}",
        "Their correlation": f"{study.parameter_correlation:+.3f}",
        "Residual s": f"{amount(study.s, unit)}, {study.dof} dof",
    }
    _facts(console, facts)


def _linearity(console: Console, study: analysis.Linearity, labels: Labels) -> None:
    heading(console, f"Linearity at {study.n} levels")
    both = (study.ac, study.dc)
    rows = []
    for name, lines in (
        ("Input on output", [side.input_on_output for side in both]),
        ("Output on input", [side.output_on_input for side in both]),
    ):
        rows.append([f"{name}: intercept", *(str(line.intercept) for line in lines)])
        rows.append([f"{name}: slope", *(str(line.slope) for line in lines)])
    rows.append(["1 − r²", *(f"{max(1 - side.r_squared, 0):.2g}" for side in both)])
    rows.append(["s(r)", *(f"{side.s_r:.2g}" for side in both)])
    show_grid(console, ["", "AC", "DC"], rows)
    levels = (
        (
            f"{labels.row(i)}{' !' * (i in study.outliers)}",
            amount(level, labels.unit(0), 8),
            f"{1e6 * study.delta[i]:+.1f}",
            f"{1e6 * study.delta_fitted[i]:+.1f}",
        )
        for i, level in enumerate(study.ac.output_on_input.x)
    )
    show_grid(console, ["Row", "AC input", "Δ read, µV/V", "Δ′ fitted, µV/V"], levels)


def _regression(console: Console, study: analysis.Regression, labels: Labels) -> None:
    unit = labels.unit(0)
    kind = "Weighted regression" if study.weighted else "Regression"
    heading(console, f"{kind} of {labels.name(0, 'y')}, {study.n} rows")
    rows = [("Intercept", with_unit(study.intercept, unit), "")]
    for place, (name, value) in enumerate(study.coefficients.items(), 1):
        share = f"{100 * study.shares[name]:.1f} %"
        same = labels.unit(place) == unit
        rows.append((name, with_unit(value, "" if same else _per(unit, labels.unit(place))), share))
    show_grid(console, ["Input", "Coefficient", "Share"], rows)
    if len(rows) <= 7:
        names = [row[0] for row in rows]
        matrix = correlation([study.intercept, *study.coefficients.values()])
        cells = (
            [name, *(f"{r:+.3f}" for r in row)] for name, row in zip(names, matrix, strict=True)
        )
        show_grid(console, ["Correlation", *names], cells)
    spread = f"{amount(study.s, '' if study.weighted else unit)}, {study.dof} dof"
    facts = {
        "Birge ratio" if study.weighted else "Residual s": spread,
        "1 − R²": f"{max(1 - study.r_squared, 0):.2g}",
        "Condition number": f"{study.condition:.2g}",
    }
    _facts(console, facts)


def _group(console: Console, study: analysis.Group, labels: Labels) -> None:
    names = f"{labels.name(0, 'first round')} and {labels.name(1, 'second round')}"
    heading(console, f"Group standard of {study.n} members: {names}")
    sizes = {
        "Mean, first round": study.mean1,
        "Mean, second round": study.mean2,
        "σ₁": study.s1,
        "σ₂": study.s2,
        "σ* = |r|·σ₁": study.s_star,
        "Interval 6·σ₁·√(1 − r²)": study.interval_by_dispersion,
        "Interval σ₁·(4 − r²)": study.interval_by_correlation,
    }
    facts = {name: amount(size, labels.unit(0), 3) for name, size in sizes.items()}
    _facts(console, {"r between the rounds": f"{study.r:+.3f}; {_verdict(study.p)}"} | facts)


def _days(console: Console, study: analysis.Days, labels: Labels) -> None:
    unit = labels.unit(0)
    heading(console, f"{len(study.days)} days compared")
    # Days that lie far apart must not hide the digits in which two near ones differ.
    finest = min(
        filter(None, (study.mean.u, study.s_within / math.sqrt(max(d.n for d in study.days)))),
        default=0.0,
    )
    rows = (
        (
            day.label,
            str(day.n),
            _beside(day.mean, finest, min(abs(each.mean) for each in study.days), unit),
            amount(day.s, unit) if day.n > 1 else "",
        )
        for day in study.days
    )
    show_grid(console, ["Day", "n", "Mean", "s"], rows)
    facts = {
        "s within a day": amount(study.s_within, unit),
        "s between days": amount(study.s_between, unit),
        "F": f"{study.f:.3g}, against {study.f_critical:.3g} at 95 %; {_verdict(study.p)}",
    }
    for name, mean in (("Mean of all readings", study.pooled), ("Mean of the days", study.between)):
        facts[name] = (
            f"{with_unit(mean, unit)}, {mean.dof:.0f} dof{'; use this' * (mean is study.mean)}"
        )
    _facts(console, facts)


_VIEWS: dict[type[Study], Callable[[Console, Any, Labels], None]] = {
    analysis.Series: _series,
    analysis.Correlation: _correlation,
    analysis.Homogeneity: _homogeneity,
    analysis.Line: _line,
    analysis.Linearity: _linearity,
    analysis.Regression: _regression,
    analysis.Group: _group,
    analysis.Days: _days,
}
