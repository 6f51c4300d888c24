"""The certificate's plots, as SVG with their lettering in outlines."""

import io
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from itertools import combinations
from typing import ParamSpec

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from calbench.certificates.model import Result
from calbench.results.notation import Scale, fine_scale

P = ParamSpec("P")
_INK, _LIMIT = "#1c3a5e", "#a3271f"
_WIDTH = 6.5  # inches: the page's text width
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "text.parse_math": False,  # a name with a dollar sign is still a name
    "svg.hashsalt": "calbench",  # the same identifiers, and so the same bytes, every time
    "axes.linewidth": 0.5,
    "axes.titlesize": 9.5,
    "axes.formatter.useoffset": False,
    "grid.color": "#dde1e6",
    "grid.linewidth": 0.4,
    "xtick.major.width": 0.5,
    "ytick.major.width": 0.5,
}
_STYLE_LOCK = threading.Lock()  # matplotlib's style is global, and the bench screen has threads


def _as_svg(draw: Callable[P, Figure]) -> Callable[P, str]:
    @wraps(draw)
    def svg(*args: P.args, **kwargs: P.kwargs) -> str:
        stream = io.StringIO()
        with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            # These names are in the tables too, where a missing glyph stops the PDF.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            draw(*args, **kwargs).savefig(stream, format="svg", metadata={"Date": None})
        return stream.getvalue()

    return svg


def heading(name: str, unit: str) -> str:
    """An axis label as the SI brochure writes it: the quantity divided by its unit."""
    return name if not unit else f"{name} / ({unit})" if "/" in unit else f"{name} / {unit}"


@_as_svg
def sweep_row(
    panels: Sequence[tuple[str, Sequence[Result]]], along: str, name: str, across: int
) -> Figure:
    """One row of panels: each result with its bar of ±U, and its tolerance limits."""
    figure = Figure(figsize=(_WIDTH, 1.85 if across > 1 else 2.6))
    figure.subplots_adjust(0.11, 0.22 if across > 1 else 0.16, 0.98, 0.88, wspace=0.32)
    for place, (title, results) in enumerate(panels, start=1):
        axes = figure.add_subplot(1, across, place, title=title, xlabel=along.capitalize())
        scale = fine_scale(results[0].unit, max(abs(r.value) + r.claimed_u for r in results))
        axes.set_ylabel(heading(name, scale.symbol))
        _sweep(axes, results, along, scale)
    return figure


def _sweep(axes: Axes, results: Sequence[Result], along: str, scale: Scale) -> None:
    x = [float(result.where[along]) for result in results]
    y = [scale.number(float(result.stated_value)) for result in results]
    bars = [scale.number(float(result.stated_U)) for result in results]
    axes.errorbar(x, y, bars, fmt="o", color=_INK, ms=2.8, lw=0.7, capsize=2, capthick=0.7)
    limits = [
        (at, scale.number(float(limit)))
        for at, result in zip(x, results, strict=True)
        if result.decision
        for limit in (result.decision.lower, result.decision.upper)
        if limit is not None
    ]
    if limits:
        axes.plot(*zip(*limits, strict=True), "_", color=_LIMIT, ms=8, mew=1)
    if min(x) > 0 and (along == "frequency" or max(x) > 20 * min(x)):
        axes.set_xscale("log")
        low, high = math.floor(math.log10(min(x))), math.ceil(math.log10(max(x)))
        axes.set_xlim(10 ** (low - 0.2), 10 ** (high + 0.2))
        axes.xaxis.set_major_locator(LogLocator(numticks=8))
        axes.xaxis.set_minor_locator(NullLocator())
    unit = Scale(results[0].where.units[along]).symbol
    axes.xaxis.set_major_formatter(EngFormatter(unit))
    axes.locator_params("y", nbins=5)
    axes.grid()
    axes.set_axisbelow(True)


@_as_svg
def correlation_map(matrix: Sequence[Sequence[float]]) -> Figure:
    figure = Figure(figsize=(_WIDTH, 3.9))
    axes = figure.add_axes((0.2, 0.11, 0.52, 0.865), xlabel="Result no.", ylabel="Result no.")
    edge = len(matrix) + 0.5
    # Whole blocks of pixels, since PDF/A forbids smoothing but viewers smooth a tiny image anyway.
    block = np.ones((max(1, 600 // len(matrix)),) * 2)
    image = axes.imshow(
        np.kron(matrix, block),
        "RdBu_r",
        vmin=-1,
        vmax=1,
        extent=(0.5, edge, edge, 0.5),
        interpolation="none",
    )
    axes.locator_params(integer=True)
    figure.colorbar(image, figure.add_axes((0.75, 0.11, 0.022, 0.865)), label="Correlation r")
    return figure


@_as_svg
def region_projections(
    names: Sequence[str], scales: Sequence[Scale], covariance: Sequence[Sequence[float]], k: float
) -> Figure:
    """The ellipsoid's shadow on the plane of each pair of results, in the box that it touches."""
    pairs = list(combinations(range(len(names)), 2))
    rows, across = math.ceil(len(pairs) / 3), min(len(pairs), 3)
    figure = Figure(figsize=(_WIDTH, 2.1 * rows), layout="constrained")
    turn = np.linspace(0, 2 * np.pi, 181)
    for place, (i, j) in enumerate(pairs, start=1):
        product = math.sqrt(covariance[i][i] * covariance[j][j])
        phase = math.acos(min(1, max(-1, covariance[i][j] / product)))
        a, b = (scales[n].number(k * math.sqrt(covariance[n][n])) for n in (i, j))
        axes = figure.add_subplot(rows, across, place, box_aspect=1)
        axes.fill(a * np.cos(turn), b * np.cos(turn + phase), fc="#d9e3ef", ec=_INK, lw=0.9)
        axes.plot([-a, a, a, -a, -a], [-b, -b, b, b, -b], "--", color="#777777", lw=0.5)
        axes.plot(0, 0, "+", color=_INK, mew=0.7)
        axes.set_xlabel(heading(f"Δ{names[i]}", scales[i].symbol))
        axes.set_ylabel(heading(f"Δ{names[j]}", scales[j].symbol))
        axes.locator_params(nbins=5)
    return figure
