"""Assets in the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from calbench.cli.common import print_table, printable
from calbench.results.notation import amount, interval, result_name
from calbench.tables import format_quantity
from calbench.uncertainty import plus_minus
from calbench.workflows.studies.inputs_from_records import UNITS

Entry = Mapping[str, Any]
_QUANTITIES = {"max_current": "A", "max_voltage": "V", "max_power": "W"}


def show_list(assets: Sequence[Entry]) -> None:
    if not assets:
        print("There are no assets yet. See: calbench assets add --help")
        return
    rows = [
        [a["id"], a["kind"], _value(a), a["certificate"], a["due"] or "", _status(a)]
        for a in assets
    ]
    print_table(["Asset", "Kind", "Value ± U", "Certificate", "Due", "Status"], rows)


def show_asset(asset: Entry, *, values: bool = False) -> None:
    make = f"{asset['manufacturer']} {asset['model']}".strip()
    about = [
        asset["kind"],
        asset["description"],
        make,
        asset["serial"] and f"no. {asset['serial']}",
    ]
    lines = [f"{asset['id']}: {', '.join(filter(None, about))}", f"Status: {_status(asset)}"]
    lines += [f"interval: {asset['interval']} months"] * bool(asset["interval"])
    lines += [f"{k}: {format_quantity(asset[k], u)}" for k, u in _QUANTITIES.items() if asset[k]]
    if asset["alpha"] or asset["beta"]:
        lines.append(f"reference_temperature: {asset['reference_temperature']:g} °C")
    for key in ("alpha", "beta", "drift"):
        if written := asset[key]:
            given = ", ".join(f"{k} = {v}" for k, v in written.items() if v is not None)
            lines.append(f"{key}: {given.removeprefix('value = ')}")
    print(printable("\n".join(lines)))
    if history := asset["history"]:
        print()
        print_table(
            ["Calibrated", "Certificate", "Value ± U", "k", "Due", "Issuer"],
            [_calibration(entry) for entry in history],
        )
    if asset["drift_line"]:
        _drift(asset["drift_line"])
    if values and (standing := [entry for entry in history if not entry["withdrawn"]]):
        print()
        _values(standing[-1]["values"])


def show_dependents(runs: Sequence[Entry]) -> None:
    if not runs:
        print("No run rests on it.")
        return
    rows = [
        [
            run["run"] + " SIMULATED" * run["simulated"],
            run["started"][:10],
            run["item"],
            _results(run),
            run["through"] or "",
            ", ".join(run["certificates"]),
            run["customer"],
        ]
        for run in runs
    ]
    print_table(["Run", "Date", "Item", "Result", "Through", "Certificates", "Customer"], rows)


def _results(run: Entry) -> str:
    if len(results := run["results"]) > 3:
        return f"{len(results)} results"
    shown = (f"{result_name(r)} = {interval(r['value'], r['U'], r)}" for r in results)
    return "; ".join(shown) or str(run["status"])


def _status(asset: Entry) -> str:
    if asset["status"] == "overdue":
        return f"OVERDUE since {asset['due']}"
    return f"due in {asset['days_left']} days" if asset["status"] == "due soon" else asset["status"]


def _unit(entry: Entry) -> Entry:
    return {"unit": "V/V" if entry["unit"] == "1" else entry["unit"]}


def _value(entry: Entry) -> str:
    if entry["value"] is None:
        return f"{entry['points']} points" if entry["points"] else ""
    more = f" and {entry['points'] - 1} more" if entry["points"] > 1 else ""
    return interval(entry["value"], entry["U"], _unit(entry)) + more


def _calibration(entry: Entry) -> list[str]:
    issuer = ", ".join(filter(None, [entry["issuer"], entry["run"]]))
    return [
        entry["calibrated"],
        entry["certificate"],
        _value(entry),
        f"{entry['k']:.3g}" if entry["k"] else "",
        entry["due"] or "",
        f"WITHDRAWN: {entry['withdrawn']}" if entry["withdrawn"] else issuer,
    ]


def _drift(line: Entry) -> None:
    unit, rate = _unit(line), line["per_year"]
    text = f"{interval(rate['value'], rate['U'], unit)} a year"
    if (relative := line["relative_per_year"]) and unit["unit"] != "V/V":
        text += f", or {plus_minus(1e6 * relative['value'], 1e6 * relative['U'], 'ppm')}"
    print(f"\nDrift, from {line['n']} calibrations: {text}, k = {rate['k']:.3g}")
    print(f"Scatter about the line: s = {amount(line['s'], unit)}")
    for day in line["forecast"]:
        stated = interval(day["value"], day["U"], unit)
        print(f"Forecast for {day['date']}: {stated}, k = {day['k']:.3g}")


def _values(values: Sequence[Entry]) -> None:
    keys = list(dict.fromkeys(key for value in values for key in value["point"]))

    def cell(key: str, at: str | float) -> str:
        return at if isinstance(at, str) else format_quantity(at, UNITS.get(key, ""))

    rows = [
        [
            value["name"],
            *(cell(key, value["point"].get(key, "")) for key in keys),
            interval(value["value"], value["U"], _unit(value)),
            f"{value['k']:.3g}",
        ]
        for value in values
    ]
    print_table(["Quantity", *(key.capitalize() for key in keys), "Value ± U", "k"], rows)
