"""Standards and instruments: entering them, their due dates, their history and their drift."""

import datetime
import time
from collections.abc import Mapping, Sequence
from typing import Any

from calbench.errors import BadInputError
from calbench.lab.assets import (
    CERTIFICATE_KEYS,
    Asset,
    Calibration,
    Certified,
    due_date,
    is_simulated,
)
from calbench.lab.files import merged, validate
from calbench.lab.values import DIVISORS, UncertainValue
from calbench.records import assets as records
from calbench.records.certificates import numbers_by_run
from calbench.records.results import load_result
from calbench.records.runs import find_run
from calbench.records.store import Store
from calbench.workflows.assets.adopting import adopt, enter
from calbench.workflows.assets.drift import drift_line

__all__ = [
    "add_asset",
    "add_calibration",
    "adopt",
    "asset_document",
    "dependents",
    "edit_asset",
    "list_assets",
    "withdraw",
]

DUE_SOON = 30  # days
_OF_A_VALUE = tuple(UncertainValue.model_fields)


def _nested(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables."""
    found: dict[str, Any] = {}
    for key, value in fields.items():
        first, *steps = key.split(".")
        for step in reversed(steps):
            value = {step: value}
        found = merged(found, {first: value})
    return found


def add_asset(store: Store, asset_id: str, fields: Mapping[str, Any]) -> Asset:
    """`fields` has dotted keys: the asset's own, and those of a first calibration if any."""
    first = {key: fields[key] for key in (*_OF_A_VALUE, *CERTIFICATE_KEYS) if key in fields}
    own = _nested({key: value for key, value in fields.items() if key not in first})
    asset = validate(Asset, own | {"id": asset_id}, "The asset")
    with store.transaction():
        if there := records.load_asset(store, asset.id):
            raise BadInputError(
                f"There is already an asset {there.id}. Change it with `calbench assets edit`, or "
                "enter a new certificate with `calbench assets calibration`."
            )
        records.save_asset(store, asset, time.time())
        if first:
            add_calibration(store, asset.id, first)
    return asset


def edit_asset(store: Store, asset_id: str, fields: Mapping[str, Any]) -> Asset:
    """Change the asset's own keys; empty text clears one. Earlier runs keep what they froze."""
    if found := [key for key in fields if key in ("id", *_OF_A_VALUE, *CERTIFICATE_KEYS)]:
        raise BadInputError(
            f"{found[0]} cannot be edited. Withdraw a wrong calibration, and enter it again."
        )
    with store.transaction():
        old = records.find_asset(store, asset_id).model_dump(exclude_none=True)
        changed = {key: value for key, value in (old | _nested(fields)).items() if value != ""}
        asset = validate(Asset, changed, old["id"])
        records.save_asset(store, asset, time.time())
    return asset


def add_calibration(store: Store, asset_id: str, fields: Mapping[str, Any]) -> Asset:
    """Enter a certificate by hand: its number, its dates and, for a standard, its one value."""
    asset = records.find_asset(store, asset_id)
    written = {key: value for key, value in fields.items() if key in _OF_A_VALUE}
    rest = {key: value for key, value in fields.items() if key not in written}
    if unknown := [key for key in rest if key not in CERTIFICATE_KEYS]:
        known = ", ".join((*CERTIFICATE_KEYS, *_OF_A_VALUE))
        raise BadInputError(f"{unknown[0]} is not a key of a calibration. Known here: {known}.")
    values = []
    if written:
        given = validate(UncertainValue, written, asset.id)
        stated = given.stated()
        if not stated.unit:
            raise BadInputError(f'{asset.id}, value: give its unit, as in "100.0003 ohm".')
        shape = None if stated.distribution == "normal" else stated.distribution
        k = DIVISORS[shape] if shape else given.k or 1.0
        figures = {"value": stated.value, "U": stated.u * k, "k": k, "dof": given.dof}
        values.append(
            Certified.model_validate(figures | {"unit": stated.unit, "distribution": shape})
        )
    enter(store, asset, validate(Calibration, rest | {"values": values}, asset.id))
    return asset


def withdraw(store: Store, asset_id: str, certificate: str, *, reason: str, by: str) -> Asset:
    """Stop using a calibration. It stays in the history, with the reason."""
    if not reason.strip() or not by.strip():
        raise BadInputError("Withdrawing a calibration needs a reason, and who does it.")
    asset = records.find_asset(store, asset_id)
    standing = [entry for entry in records.history(store, asset.id) if not entry.withdrawn]
    for entry in standing:
        number = entry.calibration.certificate
        if certificate.strip() in (number, number.removeprefix("SIMULATED ")):
            why = f"{reason.strip()} ({by.strip()}, {datetime.date.today()})"
            records.withdraw_calibration(store, entry, why)
            return asset
    known = ", ".join(entry.calibration.certificate for entry in standing) or "none"
    raise BadInputError(f'{asset.id} has no certificate "{certificate}" in use. It has: {known}.')


def list_assets(store: Store) -> list[dict[str, Any]]:
    """Each asset with its latest calibration, and a `status`.

    That is one of "ok", "due soon", "overdue", "no due date" and "not calibrated".
    """
    return [_summary(store, asset) for asset in records.all_assets(store)]


def asset_document(
    store: Store, asset_id: str, *, on: datetime.date | None = None
) -> dict[str, Any]:
    """An entry of `list_assets`, with the asset's other keys, its `history` and its `drift_line`.

    The line needs three calibrations. Its forecast is for the day `on`; else for today and for the
    due date.
    """
    asset = records.find_asset(store, asset_id)
    entries, summary = records.history(store, asset.id), _summary(store, asset)
    history = [
        entry.calibration.model_dump(mode="json", exclude={"archive"})
        | _figures(asset, entry.calibration)
        | {"withdrawn": entry.withdrawn, "with_sources": entry.calibration.archive is not None}
        for entry in entries
    ]
    today = datetime.date.today()
    due = datetime.date.fromisoformat(summary["due"]) if summary["due"] else today
    standing = [entry.calibration for entry in entries if not entry.withdrawn]
    line = drift_line(asset, standing, [on] if on else sorted({today, max(due, today)}))
    return asset.model_dump(mode="json") | summary | {"history": history, "drift_line": line}


def dependents(store: Store, standard_id: str) -> list[dict[str, Any]]:
    """Every run that rests on this standard or instrument, however many steps away, oldest first.

    A standard that was typed into a procedure counts by its id. If it is an item that was
    calibrated here, the chain goes on through it, unless it cites another laboratory's certificate.
    """
    uses, numbers = records.uses(store), numbers_by_run(store)
    wanted = standard_id.strip().casefold()
    if not any(use.id.casefold() == wanted for use in uses) or not wanted:
        wanted = records.find_asset(store, standard_id).id.casefold()
    through: dict[str, str] = {}  # a dependent run -> the run before it in the chain
    by_item: dict[tuple[bool, str], str] = {}  # the dependent run that last calibrated an item
    by_number: dict[str, str] = {}
    for use in uses:
        name, cited = use.id.casefold(), use.certificate.removeprefix("SIMULATED ")
        typed = by_number.get(cited) if cited else by_item.get((use.simulated, name))
        before = use.calibrated_in or typed or ""
        if name == wanted or before in through:
            through.setdefault(use.run, "" if name == wanted else before)
            by_number |= dict.fromkeys(numbers.get(use.run, ()), use.run)
            if use.item:
                by_item[use.simulated, use.item.casefold()] = use.run
    return [_dependent(store, run, before, numbers.get(run, ())) for run, before in through.items()]


def _dependent(store: Store, run_id: str, before: str, numbers: Sequence[str]) -> dict[str, Any]:
    run = find_run(store, run_id)
    stored = load_result(store, run)
    results = [
        {key: result[key] for key in ("name", "point", "unit", "value", "U")}
        for result in (stored.document["results"] if stored else ())
    ]
    chain = {"through": before or None, "certificates": list(numbers), "results": results}
    return run.to_json() | chain


def _summary(store: Store, asset: Asset) -> dict[str, Any]:
    latest = records.calibration_on(store, asset.id, datetime.date.max)
    due = due_date(asset, latest) if latest else None
    left = (due - datetime.date.today()).days if due else None
    if left is None:
        status = "no due date" if latest else "not calibrated"
    else:
        status = "overdue" if left < 0 else "due soon" if left <= DUE_SOON else "ok"
    return {
        **asset.model_dump(include={"id", "kind", "description", "serial"}),
        "simulated": is_simulated(asset.id),
        "status": status,
        "days_left": left,
        "certificate": latest.certificate if latest else "",
        "calibrated": latest.calibrated.isoformat() if latest else None,
        **_figures(asset, latest),
    }


def _figures(asset: Asset, calibration: Calibration | None) -> dict[str, Any]:
    main = calibration.main_value() if calibration else None
    due = due_date(asset, calibration) if calibration else None
    return {
        "due": due.isoformat() if due else None,
        **{key: getattr(main, key, None) for key in ("value", "unit", "U", "k")},
        "points": len(calibration.values) if calibration else 0,
    }
