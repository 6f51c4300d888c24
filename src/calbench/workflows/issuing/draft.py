"""A run's certificate: the draft until one is issued, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calbench import certificates
from calbench.certificates import Administration, Certificate
from calbench.errors import BadInputError, MeasurementError, StoreError
from calbench.lab.folder import Lab
from calbench.lab.procedure import Procedure
from calbench.lab.settings import Settings, load_settings
from calbench.records import runs
from calbench.records.certificates import Issued, certificate_text, issued_certificates
from calbench.records.results import StoredResult, load_observations, load_result
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results import shortcomings as caveats
from calbench.results.notation import result_name
from calbench.tables import QuantityError
from calbench.workflows.issuing import files as filing
from calbench.workflows.issuing.administration import administration
from calbench.workflows.issuing.details import Particulars, with_details


def current(lab: Lab, store: Store, run: RunInfo) -> Certificate:
    """The certificate that was issued last, else the draft."""
    issued = issued_certificates(store, run)
    return frozen(store, run, issued[-1]) if issued else draft(lab, store, run)


def frozen(store: Store, run: RunInfo, issued: Issued) -> Certificate:
    if not issued.intact:
        raise StoreError(
            f"Certificate {issued.number} has been altered in the store. Restore a backup. "
            f"See: calbench verify {run.id}"
        )
    return certificates.certificate_from_json(certificate_text(store, issued.number))


def needs_amendment(store: Store, run: RunInfo) -> bool:
    """Whether the result has changed since its certificate was issued."""
    issued = issued_certificates(store, run)
    return bool(issued) and issued[-1].revision != finished_result(store, run).revision


def draft(
    lab: Lab, store: Store, run: RunInfo, details: Mapping[str, Any] | None = None
) -> Certificate:
    """The latest result as it would be issued with these details."""
    result, settings = finished_result(store, run), load_settings(lab)
    setup = runs.load_setup(store, run)
    particulars = with_details(setup, run, details or {})
    head = administration(settings, setup, run, particulars)
    try:
        tolerances(particulars.procedure, result.document["results"])
    except BadInputError as error:  # it can be put right at issue, so the draft goes on without
        head = replace(head, remarks=(*head.remarks, f"No verdict is given. {error}"))
        unjudged = particulars.procedure.model_copy(update={"tolerance": ()})
        particulars = replace(particulars, procedure=unjudged)
    return compose(store, run, result, settings, particulars, head)


def finished_result(store: Store, run: RunInfo) -> StoredResult:
    if run.status != "complete":
        raise MeasurementError(f"{run.id} is {run.status}. Finish it: calbench resume {run.id}")
    if (result := load_result(store, run)) is None:
        raise StoreError(f"The result of {run.id} is gone from the store. Restore a backup.")
    return result


def compose(
    store: Store,
    run: RunInfo,
    result: StoredResult,
    settings: Settings,
    particulars: Particulars,
    head: Administration,
) -> Certificate:
    procedure, results = particulars.procedure, result.document["results"]
    # An accepted warning is printed as a deviation. For a table, the day of the work may have been
    # entered since its standard was found overdue.
    settled = [*particulars.accepted, *["out-of-calibration"] * _in_calibration(head)]
    warnings = caveats.printed(result.document["warnings"], settled)
    claims = [cmc for cmc in settings.cmc if cmc.method in ("", procedure.method)]
    least = [
        max((cmc.least(each["value"]) for cmc in claims if cmc.covers(each)), default=None)
        for each in results
    ]
    head = replace(head, conditions=tuple(result.document["conditions"].items()))
    if head.laboratory.accreditation and settings.cmc and None in least:
        head = _beyond_the_scope(head, results, least)
    return certificates.build_certificate(
        head,
        result.document | {"warnings": warnings},
        observations=load_observations(store, run, result.revision),
        cmc=least,
        tolerances=tolerances(procedure, results),
        rule=next((each.rule for each in procedure.tolerance if each.rule), "simple"),
        budget=settings.certificates.budget,
    )


def _in_calibration(head: Administration) -> bool:
    last = head.finished or head.started
    dues = [used.due for used in (*head.standards, *head.instruments) if used.due]
    return last is not None and all(last <= due for due in dues)


def tolerances(
    procedure: Procedure, results: Sequence[Mapping[str, Any]]
) -> list[certificates.Tolerance | None]:
    """For each result, the limits of the first entry that covers it."""
    found: list[certificates.Tolerance | None] = [None] * len(results)
    for entry in reversed(procedure.tolerance):
        covered = [place for place, result in enumerate(results) if entry.covers(result)]
        if entry.result and entry.result not in (names := [r["name"] for r in results]):
            known = ", ".join(dict.fromkeys(names))
            raise BadInputError(f'tolerance.result: "{entry.result}" is not one of {known}.')
        for place in covered:
            try:
                limits = entry.limits(results[place]["unit"], procedure.item.nominal)
            except QuantityError as error:
                raise BadInputError(f"tolerance: {error}") from error
            found[place] = certificates.Tolerance(*limits)
    return found


def _beyond_the_scope(
    head: Administration, results: Sequence[Mapping[str, Any]], least: Sequence[float | None]
) -> Administration:
    """An accreditation covers only the capabilities that the laboratory has entered."""
    if not any(least):
        return replace(head, laboratory=replace(head.laboratory, accreditation=""))
    outside = (result for result, cmc in zip(results, least, strict=True) if cmc is None)
    remark = f"Outside the accredited scope: {'; '.join(map(result_name, outside))}."
    return replace(head, remarks=(*head.remarks, remark))


def write_certificate(
    lab: Lab,
    store: Store,
    run: RunInfo,
    formats: Sequence[str] = ("csv",),
    *,
    folder: Path | None = None,
    dialect: str = "comma",
    overwrite: bool = False,
) -> list[Path]:
    """Write the current certificate. In the lab, an earlier draft that differs is set aside."""
    certificate = current(lab, store, run)
    if folder is not None and folder.resolve() != filing.run_folder(lab, run).resolve():
        return write_elsewhere(lab, certificate, folder, formats, dialect, overwrite=overwrite)
    files = certificates.render(certificate, formats, dialect=dialect)
    return filing.file_away(lab, store, run, certificate, files, dialect, overwrite=overwrite)


def write_elsewhere(
    lab: Lab,
    certificate: Certificate,
    folder: Path,
    formats: Sequence[str],
    dialect: str = "comma",
    *,
    overwrite: bool = False,
) -> list[Path]:
    """A copy, of which the lab keeps no digest."""
    if folder.resolve().is_relative_to((lab.path / filing.FOLDER).resolve()):
        raise BadInputError(f"{folder} is among the lab's own certificates. Name another folder.")
    files = certificates.render(certificate, formats, dialect=dialect)
    return certificates.write_files(files, folder, overwrite=overwrite)


def written_files(lab: Lab, store: Store, run: RunInfo) -> list[Path]:
    """The current certificate's files in the lab, the certificate itself first."""
    issued = issued_certificates(store, run)
    found = filing.folder_of(lab, run, issued[-1].number if issued else "").glob("[!.]*.*")
    files = [path for path in found if path.is_file()]
    return sorted(files, key=lambda path: (path.stem != "certificate", path.name))
