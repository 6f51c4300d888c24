"""Standards and instruments, with their due dates and their drift."""

import datetime
from typing import Any

from starlette.responses import Response

from calbench.errors import CalbenchError
from calbench.types import AssetRecord
from calbench.web.advice import explained
from calbench.web.figures import Figure, figure, prefixed
from calbench.web.requests import PageRequest, get


def show_all(request: PageRequest) -> Response:
    """What cannot be read stands first, and then what is due first."""
    found, problems = [], {}
    for asset_id in request.lab.assets.ids():
        try:
            found.append(request.lab.assets.show(asset_id))
        except CalbenchError as error:
            problems[asset_id] = explained(error)
    found.sort(key=lambda record: record.due or datetime.date.max)
    return request.render("assets", page=request.paged(found), problems=problems)


def show(request: PageRequest) -> Response:
    record = request.lab.assets.show(request.query("id"))
    return request.render("asset", record=record, figures=_drift(record))


def _drift(record: AssetRecord) -> list[Figure]:
    if not (history := record.series):
        return []
    last_day, latest = history[-1]
    origin, unit = latest.value, latest.unit
    if origin and unit != "V/V":
        factor, symbol = 1e6 / origin, "ppm"
    else:
        factor, symbol = prefixed(latest.U, unit)

    def series(name: str, days: list[str], values: list[float], **keys: Any) -> dict[str, Any]:
        return {"name": name, "x": days, "y": [factor * (v - origin) for v in values], **keys}

    traces = [
        series(
            "Calibrations, ±U",
            [str(day) for day, _ in history],
            [c.value for _, c in history],
            mode="markers",
            error_y={"array": [abs(factor) * c.U for _, c in history]},
        )
    ]
    if line := record.drift_line:
        band, back = line.band, line.band[::-1]
        days = [str(point.date) for point in band]
        edge = [p.value + p.U for p in band] + [p.value - p.U for p in back]
        traces += [
            series("Drift line", days, [point.value for point in band], mode="lines"),
            series(
                "Its forecast, ±U",
                days + days[::-1],
                edge,
                mode="lines",
                fill="toself",
                fillcolor="rgba(128,128,128,0.15)",
                line={"width": 0},
            ),
        ]
    note = "" if line else "A drift line needs three calibrations."
    across: dict[str, Any] = {"type": "date"}
    if history[0][0] == last_day:  # plotly would mark it in milliseconds
        across |= {"tickvals": [str(last_day)], "tickformat": "%Y-%m-%d"}
    axes = ("Date", across), f"{symbol} from the latest value"
    return [figure("drift", "Drift", traces, *axes, note)]


ROUTES = [get("/assets", show_all), get("/asset", show)]
