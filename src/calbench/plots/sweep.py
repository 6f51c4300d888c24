"""A sweep's results against log frequency, one panel for each voltage."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from calbench.plots.style import BLUE, GREEN, GREY, INK, ORANGE, RED, figure
from calbench.tables import format_quantity


class Swept(NamedTuple):
    voltage: float
    frequency: float
    value: float
    U: float


_ACROSS = 3  # panels
_COLOURS = (BLUE, ORANGE, GREEN, RED, INK)
_MARKERS = "osD^v"
_SIDESTEP = 0.012  # of the axis, between one run's bars and the next one's


def draw_sweep(runs: Mapping[str, Sequence[Swept]], name: str, path: Path, title: str) -> Path:
    """Each run's results of the quantity `name`, with bars of ±U."""
    by_voltage: dict[float, dict[str, list[Swept]]] = defaultdict(dict)
    for run, results in runs.items():
        for result in sorted(results, key=lambda result: result.frequency):
            by_voltage[result.voltage].setdefault(run, []).append(result)
    every = [result for results in runs.values() for result in results]
    frequencies = [result.frequency for result in every]
    low = math.floor(math.log10(min(frequencies)))
    high = max(math.ceil(math.log10(max(frequencies))), low + 1)
    step = (high - low) * _SIDESTEP * min(1, 4 / len(runs))
    margin = 0.08 * (high - low)
    symbol = "δ" if name == "delta" else "Error"
    across = min(len(by_voltage), _ACROSS if len(by_voltage) != 4 else 2)
    down = math.ceil(len(by_voltage) / across)
    with figure(path, max(6.0, 3.6 * across), 2.6 * down + 0.9) as drawing:
        legend: dict[str, Any] = {}
        for place, (voltage, found) in enumerate(sorted(by_voltage.items())):
            axes = drawing.add_subplot(down, across, place + 1, xscale="log")
            axes.set_xlim(10 ** (low - margin), 10 ** (high + margin))
            axes.axhline(0, color=GREY, linewidth=0.8)
            for number, run in enumerate(runs):
                if run not in found:
                    continue
                aside = 10 ** (step * (number - (len(runs) - 1) / 2))
                legend[run] = axes.errorbar(
                    [aside * result.frequency for result in found[run]],
                    [1e6 * result.value for result in found[run]],
                    [1e6 * result.U for result in found[run]],
                    color=_COLOURS[number % len(_COLOURS)],
                    marker=_MARKERS[(number + number // len(_COLOURS)) % len(_MARKERS)],
                    markersize=4,
                    linewidth=0.6,
                    elinewidth=1.2,
                    capsize=2,
                    label=run,
                )
            decades = [10.0**power for power in range(low, high + 1)]
            axes.set_xticks(decades, [format_quantity(f, "Hz") for f in decades], fontsize=8)
            axes.tick_params(axis="x", which="minor", labelbottom=False)
            axes.set_title(format_quantity(voltage, "V"))
            axes.set_ylabel(f"{symbol} ± U, µV/V")
            axes.grid(True)
        drawing.suptitle(title, x=0.01, ha="left")
        if len(legend) > 1:
            drawing.legend(handles=list(legend.values()), loc="outside lower center", ncols=4)
    return path
