"""Issuing: a draft gets a name and the next number, and is frozen."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from calbench import certificates
from calbench.certificates import Administration, Amendment, Certificate
from calbench.certificates.administration import missing
from calbench.errors import BadInputError, CalbenchError
from calbench.lab.assets import as_standard, due_date
from calbench.lab.folder import Lab
from calbench.lab.procedure import Standard, is_an_example
from calbench.lab.settings import Settings, load_settings
from calbench.lab.setup import Setup
from calbench.records import assets, runs
from calbench.records import certificates as register
from calbench.records.results import StoredResult
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results.shortcomings import SHORTCOMINGS
from calbench.workflows.assets.adopting import follow_amendment
from calbench.workflows.audit.verifying import altered_records
from calbench.workflows.issuing import files as filing
from calbench.workflows.issuing.administration import administration, rehearsed
from calbench.workflows.issuing.details import Particulars, cleaned, with_details
from calbench.workflows.issuing.draft import compose, finished_result, tolerances

# A certificate's field -> the key under which it is entered.
_KEYS = {
    "customer.name": "job.customer",
    "customer.address": "job.customer_address",
    "started": "job.date",
    "ambient": "conditions.temperature",
    "measured_by": "job.operator",
}


class NotIssuedError(BadInputError):
    def __init__(self, run: RunInfo, found: Sequence[str]) -> None:
        self.obstacles = list(found)
        super().__init__("\n".join([f"{run.id} cannot be issued:", *(f"- {o}" for o in found)]))


@dataclass(frozen=True)
class _Case:
    """All that an issue rests on, read at one time."""

    result: StoredResult
    settings: Settings
    setup: Setup
    earlier: list[register.Issued]
    details: dict[str, Any]
    particulars: Particulars
    head: Administration


def obstacles(
    lab: Lab, store: Store, run: RunInfo, details: Mapping[str, Any] | None = None
) -> list[str]:
    """Why the run could not be issued, or amended, with these details: a sentence each."""
    try:
        return list(_obstacles(store, run, _read_case(lab, store, run, details)))
    except CalbenchError as error:
        return str(error).splitlines()


def missing_details(
    lab: Lab, store: Store, run: RunInfo, details: Mapping[str, Any] | None = None
) -> list[str]:
    """The keys of `details` that are still wanted, for a form to ask for."""
    case = _read_case(lab, store, run, details)
    wanted = [key for key in _missing(case) if not key.startswith("laboratory.")]
    return [*wanted, *(f"accept.{code}" for code in _unaccepted(store, case))]


def issue(
    lab: Lab,
    store: Store,
    run: RunInfo,
    *,
    by: str,
    details: Mapping[str, Any] | None = None,
    amend: str | None = None,
    formats: Sequence[str] = certificates.FORMATS,
) -> Certificate:
    """Issue under the name `by`, and write the files. `amend` is the reason for an amendment.

    `details` holds dotted keys of the procedure (see `details.KEYS`). An amendment starts from
    those of the certificate that it replaces.
    """
    while True:
        case, now = _read_case(lab, store, run, details), time.time()
        head = _cleared(store, run, case, by, amend)
        place = _next_place(store, run, case.settings, date.fromtimestamp(now))
        series, serial, number = place
        head = replace(head, status="issued", number=number)
        # A simulated clock runs ahead, and may be past midnight.
        ahead = [head.finished or head.started or date.min] if run.simulated else []
        head = replace(head, issued=max([date.fromtimestamp(now), *ahead]))
        certificate = compose(store, run, case.result, case.settings, case.particulars, head)
        # Before the number is taken, so that a failure leaves no gap; and outside the
        # transaction, so that a run in progress does not wait for a PDF.
        files = certificates.render(certificate, formats)
        with store.transaction():
            if (
                _next_place(store, run, case.settings, date.fromtimestamp(now)) != place
                or finished_result(store, run).revision != case.result.revision
                or register.issued_certificates(store, run) != case.earlier
            ):
                continue  # someone else was first
            register.save_certificate(
                store,
                run,
                certificates.certificate_to_json(certificate),
                number=number,
                series=series,
                serial=serial,
                revision=case.result.revision,
                time=now,
                person=by.strip(),
                details=case.details,
            )
            if head.amends:
                follow_amendment(store, run, certificate, case.result)
        break
    try:
        filing.file_away(lab, store, run, certificate, files)
    except CalbenchError as error:
        error.add_note(f"{number} is issued. Write its files with: calbench certificate {run.id}")
        raise
    return certificate


def preview(
    lab: Lab,
    store: Store,
    run: RunInfo,
    *,
    by: str,
    details: Mapping[str, Any] | None = None,
    amend: str | None = None,
) -> Certificate:
    """What `issue` would give, still as a draft. It refuses what `issue` refuses."""
    case = _read_case(lab, store, run, details)
    head = _cleared(store, run, case, by, amend)
    return compose(store, run, case.result, case.settings, case.particulars, head)


def _cleared(store: Store, run: RunInfo, case: _Case, by: str, amend: str | None) -> Administration:
    if not by.strip():
        raise BadInputError("A certificate is issued under a name. Give that of who authorises it.")
    amends = _amendment(run, case, amend)
    if found := list(_obstacles(store, run, case)):
        raise NotIssuedError(run, found)
    return replace(case.head, authorised_by=by.strip(), amends=amends)


def _read_case(lab: Lab, store: Store, run: RunInfo, details: Mapping[str, Any] | None) -> _Case:
    result, settings = finished_result(store, run), load_settings(lab)
    setup, earlier = runs.load_setup(store, run), register.issued_certificates(store, run)
    entered = cleaned((earlier[-1].details if earlier else {}) | dict(details or {}))
    particulars = with_details(setup, run, entered)
    head = administration(settings, setup, run, particulars)
    head = rehearsed(head) if run.simulated else head
    return _Case(result, settings, setup, earlier, entered, particulars, head)


def _amendment(run: RunInfo, case: _Case, reason: str | None) -> Amendment | None:
    if reason is None:
        if case.earlier:
            raise BadInputError(
                f"{run.id} is already issued, as {case.earlier[-1].number}. To replace that "
                'certificate, amend it and say what changed and why: --amend "REASON"'
            )
        return None
    if not case.earlier:
        raise BadInputError(f"{run.id} has no certificate to amend. Issue it without --amend.")
    if not reason.strip():
        raise BadInputError("An amendment needs its reason: what changed, and why.")
    return Amendment(number=case.earlier[-1].number, reason=reason.strip())


def _next_place(store: Store, run: RunInfo, settings: Settings, day: date) -> tuple[str, int, str]:
    """The series, the serial number in it, and the number as it is printed."""
    if run.simulated:
        serial = register.next_serial(store, series := register.SIMULATED_SERIES)
        return series, serial, f"{series}{serial:04d}"
    numbering = settings.certificates
    series = numbering.prefix.replace("{year}", str(day.year))
    serial = register.next_serial(store, series, numbering.first)
    return series, serial, f"{series}{serial:0{numbering.digits}d}"


def _obstacles(store: Store, run: RunInfo, case: _Case) -> Iterator[str]:
    yield from altered_records(store, run)
    for key in _missing(case):
        if key.startswith("laboratory."):
            yield f"{key} is missing from lab.toml, which `calbench init` makes."
        else:
            yield f"{key} is missing."
    yield from _out_of_calibration(store, case)
    for code in _unaccepted(store, case):
        yield f"{SHORTCOMINGS[code]}. Mend that, or give accept.{code} a reason, which is printed."
    for code in sorted(case.particulars.accepted.keys() - set(_shortcomings(store, case))):
        yield f"accept.{code} does not apply to {run.id}. Leave it out."
    head = case.head
    if not run.simulated and head.started and head.started > date.today():
        yield f"The date of the work, {head.started}, has not yet come."
    if head.received and head.started and head.received > head.started:
        yield f"item.received, {head.received}, is after the work, on {head.started}."
    yield from _temperature_disagrees(case)
    try:
        tolerances(case.particulars.procedure, case.result.document["results"])
    except BadInputError as error:
        yield str(error)


def _missing(case: _Case) -> list[str]:
    head, procedure = case.head, case.particulars.procedure
    keys = []
    for field in missing(replace(head, authorised_by="is given at issue")):
        if field.startswith("standards["):
            field = f"standard.{'certificate' if field.endswith('certificate') else 'issuer'}"
        if field == "standards":
            keys += ["standard.id", "standard.certificate", "standard.issuer"]
        else:
            keys.append(_KEYS.get(field, field))
    standard = procedure.standard
    if not head.simulated:
        if (standard.certified or standard.points) and not (standard.id or standard.serial):
            keys.append("standard.id")
        told = any(ambient.name == "Temperature" for ambient in head.ambient)
        if standard.alpha or standard.beta:  # the temperature can no longer be entered
            keys = [key.replace("conditions.temperature", "conditions.humidity") for key in keys]
        elif not told:
            keys.append("conditions.temperature")
    return list(dict.fromkeys(keys))


def _shortcomings(store: Store, case: _Case) -> list[str]:
    codes = [warning["code"] for warning in case.result.document["warnings"]]
    used = case.setup.procedure.standard, *case.setup.assets.values()
    if any(_standard_changed(store, each) for each in used):
        codes.append("standard-changed")
    if case.head.simulated:  # fake instruments obey their datasheets
        codes = [code for code in codes if code != "unconfirmed-datasheet"]
    elif is_an_example(case.setup.procedure.standard):
        codes.append("example-standard")
    return [code for code in SHORTCOMINGS if code in codes]


def _unaccepted(store: Store, case: _Case) -> list[str]:
    return [code for code in _shortcomings(store, case) if code not in case.particulars.accepted]


def _standard_changed(store: Store, standard: Standard) -> bool:
    """An amendment that left the values alone changes nothing for a run that used them."""
    entries = assets.history(store, standard.asset) if standard.asset else []
    used = [e for e in entries if e.calibration.certificate == standard.certificate]
    withdrawn = [e.calibration.values for e in used if e.withdrawn]
    standing = [e.calibration.values for e in entries if not e.withdrawn]
    if not withdrawn or any(values in standing for values in withdrawn):
        return False
    asset = assets.find_asset(store, standard.asset or "")
    again = (as_standard(asset, e.calibration) for e in used if not e.withdrawn)
    return all((s.certified, s.points) != (standard.certified, standard.points) for s in again)


def _out_of_calibration(store: Store, case: _Case) -> Iterator[str]:
    first = case.head.started
    if first is None:
        return
    last = case.head.finished or first
    for used in (case.particulars.procedure.standard, *case.setup.assets.values()):
        name, due = used.id or "The standard", used.due
        # Typing a registered standard's value into the procedure does not escape its due date.
        if due is None and (asset := assets.load_asset(store, used.id)):
            calibration = assets.calibration_on(store, asset.id, first)
            due = due_date(asset, calibration) if calibration else None
            if asset.interval and not (calibration or used.certificate):
                yield f"{name} has a calibration interval, and had no calibration on {first}."
        if due and due < last:
            yield f"{name} was out of calibration on {last}: it was due on {due}."
        if used.calibrated and used.calibrated > first:
            yield f"{name} was calibrated on {used.calibrated}, which is after the work ({first})."


def _temperature_disagrees(case: _Case) -> Iterator[str]:
    typed, standard = case.setup.procedure.conditions, case.setup.procedure.standard
    if typed.temperature is None or not (standard.alpha or standard.beta):
        return
    for read in case.particulars.logged:
        off = abs(read.value - typed.temperature)
        if read.name == "Temperature" and off > typed.temperature_half_width:
            yield (
                f"The logger read {read.value:.2f} °C, but the standard was corrected for "
                f"({typed.temperature:g} ± {typed.temperature_half_width:g}) °C."
            )
