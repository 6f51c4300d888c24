"""Standards and instruments, with their due dates and their drift."""

import math
from typing import Any

from starlette.responses import Response

from calbench.records.assets import asset_ids
from calbench.records.store import Store
from calbench.web.failures import EXPECTED, explained
from calbench.web.figures import Figure, figure, prefixed
from calbench.web.requests import PageRequest, get
from calbench.workflows.assets.register import asset_document


def show_all(request: PageRequest) -> Response:
    """What is due first stands first."""
    found = [_readable(request.store, asset_id) for asset_id in asset_ids(request.store)]
    found.sort(key=lambda a: math.inf if a.get("days_left") is None else a["days_left"])
    return request.render("assets", page=request.paged(found))


def show(request: PageRequest) -> Response:
    asset = asset_document(request.store, request.query("id"))
    return request.render("asset", asset=asset, figures=_drift(asset))


def _readable(store: Store, asset_id: str) -> dict[str, Any]:
    try:
        return asset_document(store, asset_id)
    except EXPECTED as error:
        return {"id": asset_id, "problem": explained(error), "days_left": -math.inf}


def _drift(asset: dict[str, Any]) -> list[Figure]:
    history = [c for c in asset["history"] if c["value"] is not None and not c["withdrawn"]]
    if not history:
        return []
    latest = max(history, key=lambda calibration: calibration["calibrated"])
    origin, unit = latest["value"], latest["unit"]
    if origin and unit != "V/V":
        factor, symbol = 1e6 / origin, "ppm"
    else:
        factor, symbol = prefixed(latest["U"], unit)

    def series(name: str, days: list[str], values: list[float], **keys: Any) -> dict[str, Any]:
        return {"name": name, "x": days, "y": [factor * (v - origin) for v in values], **keys}

    traces = [
        series(
            "Calibrations, ±U",
            [c["calibrated"] for c in history],
            [c["value"] for c in history],
            mode="markers",
            error_y={"array": [abs(factor) * c["U"] for c in history]},
        )
    ]
    if line := asset["drift_line"]:
        band, back = line["band"], line["band"][::-1]
        days = [point["date"] for point in band]
        edge = [p["value"] + p["U"] for p in band] + [p["value"] - p["U"] for p in back]
        traces += [
            series("Drift line", days, [point["value"] for point in band], mode="lines"),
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
    if len({c["calibrated"] for c in history}) == 1:  # plotly would mark it in milliseconds
        across |= {"tickvals": [latest["calibrated"]], "tickformat": "%Y-%m-%d"}
    axes = ("Date", across), f"{symbol} from the latest value"
    return [figure("drift", "Drift", traces, *axes, note)]


ROUTES = [get("/assets", show_all), get("/asset", show)]
