"""Budget bars, coverage ellipses and Monte Carlo histograms."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from calbench.plots.style import BLUE, GREEN, GREY, INK, ORANGE, RED, figure
from calbench.tables import format_quantity, unit_symbol
from calbench.uncertainty import Region, Sampled, Summary
from calbench.uncertainty.budgets import largest
from calbench.uncertainty.formatting import plus_minus, rounded
from calbench.uncertainty.summary import Figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Samples = Sequence[Sampled]

_PANELS = 4  # results to a file
_BARS = 12
_MOST_PROJECTED = 6  # results, which make 15 pairs


def draw_all(
    results: Sequence[Figures], summary: Summary, samples: Samples, folder: Path
) -> list[Path]:
    """Draw what there is to draw. `samples` holds each result's trials, or is empty."""
    paths = []
    for page, start in enumerate(range(0, len(results), _PANELS), 1):
        suffix, part = f"-{page}" if page > 1 else "", slice(start, start + _PANELS)
        paths.append(draw_budgets(results[part], folder / f"budget{suffix}.png"))
        if samples:
            path = folder / f"monte-carlo{suffix}.png"
            paths.append(draw_histograms(results[part], samples[part], path))
    if summary.region and 2 <= len(results) <= _MOST_PROJECTED:
        paths.append(draw_region(results, summary, samples, folder / "region.png"))
    return paths


def draw_budgets(results: Sequence[Figures], path: Path) -> Path:
    """Each source's share of the variance, one panel per result."""
    heights = [max(min(len(result.budget), _BARS + 1), 1) for result in results]
    with figure(path, 7.5, 0.27 * sum(heights) + 0.85 * len(results) + 0.4) as drawing:
        panels = drawing.subplots(len(results), squeeze=False, height_ratios=heights)[:, 0]
        for axes, result in zip(panels, results, strict=True):
            _bars(axes, result)
        panels[-1].set_xlabel("Share of the variance / %, with each contribution to u")
        _legend(drawing)
    return path


def draw_histograms(results: Sequence[Figures], samples: Samples, path: Path) -> Path:
    """Each Monte Carlo distribution, with its intervals beside the first-order one."""
    with figure(path, 7.5, 2.3 * len(results) + 0.5) as drawing:
        panels = drawing.subplots(len(results), squeeze=False)[:, 0]
        for axes, result, values in zip(panels, results, samples, strict=True):
            _histogram(axes, result, values)
        _legend(drawing)
    return path


def draw_region(results: Sequence[Figures], summary: Summary, samples: Samples, path: Path) -> Path:
    """The region's projection on each pair of results."""
    region, size = cast(Region, summary.region), len(results) - 1
    side = max(5.5, 3.2 * size**0.85 + 1)
    with figure(path, side + 0.5, side) as drawing:
        grid = drawing.add_gridspec(size, size)
        for i, j in itertools.combinations(range(size + 1), 2):
            axes, trials = drawing.add_subplot(grid[j - 1, i]), samples and (samples[i], samples[j])
            _ellipse(axes, results[i], results[j], summary.correlation[i, j], region.k, trials)
        drawing.suptitle(
            f"Coverage region for {100 * region.probability:.4g} %, k = {region.k:.2f}"
        )
        _legend(drawing)
    return path


def _bars(axes: Axes, result: Figures) -> None:
    rows = largest(result.budget, _BARS)
    for place, row in enumerate(rows):
        colour = {"A": ORANGE, "B": BLUE}.get(row.type, GREY)
        label = f"Type {row.type}" if row.type else None
        bar = axes.barh(place, 100 * row.share, 0.7, color=colour, label=label)
        axes.bar_label(bar, [_size(row.contribution or 0.0, result.unit)], padding=3, color=INK)
    axes.set_yticks(range(len(rows)), [_short(row.source) for row in rows])
    axes.set(xlim=(0, 118), xticks=range(0, 101, 20), ylim=(max(len(rows), 1) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    stated = plus_minus(result.value, result.U, unit_symbol(result.unit))
    axes.set_title(f"{_short(result.name)} = {stated}, k = {result.k:.2f}")


def _histogram(axes: Axes, result: Figures, found: Sampled) -> None:
    centre = result.value
    intervals = {
        "Symmetric interval": (np.subtract(found.symmetric, centre), INK, "-"),
        "Shortest interval": (np.subtract(found.shortest, centre), GREEN, ":"),
        "First order, ±U": (np.array([-result.U, result.U]), RED, "--"),
    }
    ends = np.concatenate([interval for interval, _, _ in intervals.values()])
    if margin := 0.35 * np.ptp(ends):
        deviations = found.samples[:2_000_000] - centre
        counts, edges = np.histogram(deviations, 120, (ends.min() - margin, ends.max() + margin))
        axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.35)
    for label, (interval, colour, line) in intervals.items():
        for end in interval:
            axes.axvline(end, color=colour, linestyle=line, linewidth=1.2, label=label)
    verdict = "confirms" if found.validates else "does NOT confirm"
    axes.set_title(f"{_short(result.name)}: Monte Carlo {verdict} first order")
    axes.set(xlabel=_deviation(result), ylabel="Trials", yticks=[])


def _ellipse(
    axes: Axes, first: Figures, second: Figures, r: float, k: float, samples: Samples
) -> None:
    a, b = k * first.u, k * second.u
    if samples:
        x, y = samples[0].samples[:2000] - first.value, samples[1].samples[:2000] - second.value
        axes.plot(x, y, ".", color=GREY, markersize=1.5, label="Monte Carlo trials")
    turn = np.linspace(0, 2 * np.pi, 361)
    outline = a * np.cos(turn), b * np.cos(turn - math.acos(r))
    axes.fill(*outline, facecolor=(BLUE, 0.15), edgecolor=BLUE, zorder=3, label="Region")
    axes.plot([-a, a, a, -a, -a], [-b, -b, b, b, -b], "--", color=GREY, lw=0.8, label="±k·u")
    touching = [a, -a, r * a, -r * a], [r * b, -r * b, b, -b]
    axes.plot(*touching, "o", color=RED, markersize=3.5, zorder=4, label="Tangent points")
    if a and b:
        axes.set(xlim=(-1.3 * a, 1.3 * a), ylim=(-1.3 * b, 1.3 * b))
    axes.locator_params(nbins=5)
    axes.set(xlabel=_deviation(first), ylabel=_deviation(second))
    axes.set_title(f"r = {r:z.3f}", loc="right")


def _deviation(result: Figures) -> str:
    """An axis label such as (R − 127.732) / Ω: offsets keep every tick short."""
    number = rounded(abs(result.value), result.u)
    text = f"{_short(result.name)} {'+' if result.value < 0 else '−'} {number}"
    return f"({text}) / {unit}" if (unit := unit_symbol(result.unit)) else text


def _size(contribution: float, unit: str) -> str:
    return format_quantity(float(f"{contribution:.2g}"), unit)


def _short(label: str) -> str:
    label = "".join(filter(str.isprintable, label))
    return label if len(label) <= 44 else label[:43] + "…"


def _legend(drawing: Figure) -> None:
    entries = {
        label: handle
        for axes in drawing.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        drawing.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries))
