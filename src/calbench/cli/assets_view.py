"""Assets in the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from calbench.cli.common import print_table, printable
from calbench.results.notation import amount, coordinate, coordinate_names, interval
from calbench.tables import format_quantity
from calbench.uncertainty import plus_minus

if TYPE_CHECKING:
    from calbench.types import AssetRecord, Dependent, DriftLine, PastCalibration

_RATINGS = {"max_current": "A", "max_voltage": "V", "max_power": "W"}


def show_list(records: Sequence[AssetRecord]) -> None:
    if not records:
        print("There are no assets yet. See: calbench assets add --help")
        return
    rows = []
    for each in records:
        latest = (
            [each.latest.text, each.latest.calibration.certificate] if each.latest else ["", ""]
        )
        rows.append([each.id, each.asset.kind, *latest, str(each.due or ""), _status(each)])
    print_table(["Asset", "Kind", "Value ± U", "Certificate", "Due", "Status"], rows)


def show_asset(record: AssetRecord, *, values: bool = False) -> None:
    asset = record.asset
    make = f"{asset.manufacturer} {asset.model}".strip()
    about = [asset.kind, asset.description, make, asset.serial and f"no. {asset.serial}"]
    lines = [f"{asset.id}: {', '.join(filter(None, about))}", f"Status: {_status(record)}"]
    lines += [f"interval: {asset.interval} months"] * bool(asset.interval)
    for key, unit in _RATINGS.items():
        if rating := getattr(asset, key):
            lines.append(f"{key}: {format_quantity(rating, unit)}")
    if asset.current is not None:
        lines.append(f"current: {format_quantity(asset.current, 'A')}")
    if asset.alpha or asset.beta:
        lines.append(f"reference_temperature: {asset.reference_temperature:g} °C")
    for key in ("alpha", "beta", "power_coefficient", "drift"):
        if written := getattr(asset, key):
            given = ", ".join(f"{k} = {v}" for k, v in written if v is not None)
            lines.append(f"{key}: {given.removeprefix('value = ')}")
    print(printable("\n".join(lines)))
    if record.history:
        print()
        headers = ["Calibrated", "Certificate", "Value ± U", "k", "Holds at", "Due", "Issuer"]
        print_table(headers, [_calibration(past) for past in record.history])
    for text in record.latest.shortcomings if record.latest else ():
        print(printable(f"Warning: {text}"))
    if record.drift_line:
        _drift(record.drift_line)
    if values and record.latest:
        print()
        _values(record.latest)


def show_dependents(runs: Sequence[Dependent]) -> None:
    if not runs:
        print("No run rests on it.")
        return
    rows = [
        [
            run.id + " SIMULATED" * run.simulated,
            run.to_json()["started"][:10],
            run.item,
            _results(run),
            run.through or "",
            ", ".join(run.certificates),
            run.customer,
        ]
        for run in runs
    ]
    print_table(["Run", "Date", "Item", "Result", "Through", "Certificates", "Customer"], rows)


def _results(run: Dependent) -> str:
    if len(run.results) > 3:
        return f"{len(run.results)} results"
    return "; ".join(f"{r.label} = {r.interval}" for r in run.results) or run.status


def _status(record: AssetRecord) -> str:
    if record.status == "overdue":
        return f"OVERDUE since {record.due}"
    return f"due in {record.days_left} days" if record.status == "due soon" else record.status


def _calibration(past: PastCalibration) -> list[str]:
    own = past.calibration
    held = (own.temperature, "degC"), (own.current, "A")
    issuer = ", ".join(filter(None, [own.issuer, own.run]))
    return [
        *(str(own.calibrated), own.certificate, past.text),
        f"{past.main.k:.3g}" if past.main else "",
        ", ".join(format_quantity(float(f"{at:.5g}"), unit) for at, unit in held if at is not None),
        str(past.due or ""),
        f"WITHDRAWN: {past.withdrawn}" if past.withdrawn else issuer,
    ]


def _drift(line: DriftLine) -> None:
    text = f"{interval(line.per_year.value, line.per_year.U, line.unit)} a year"
    if (relative := line.relative_per_year) and line.unit != "V/V":
        text += f", or {plus_minus(1e6 * relative.value, 1e6 * relative.U, 'ppm')}"
    print(f"\nDrift, from {line.n} calibrations: {text}, k = {line.per_year.k:.3g}")
    print(f"Scatter about the line: s = {amount(line.s, line.unit)}")
    for day in line.forecast:
        print(f"Forecast for {day.date}: {interval(day.value, day.U, line.unit)}, k = {day.k:.3g}")


def _values(past: PastCalibration) -> None:
    keys = coordinate_names(point for _, point, _ in past.values)
    rows = [
        [value.name, *(coordinate(key, point) for key in keys), text, f"{value.k:.3g}"]
        for value, point, text in past.values
    ]
    print_table(["Quantity", *(key.capitalize() for key in keys), "Value ± U", "k"], rows)
