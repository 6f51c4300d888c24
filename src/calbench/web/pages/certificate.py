"""A run's certificate: preview, issue, amendment and download."""

import io
import zipfile
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from starlette.responses import Response

from calbench import certificates
from calbench.errors import BadInputError
from calbench.lab.files import Model
from calbench.lab.procedure import Conditions, Item, Job, Standard
from calbench.records.certificates import issued_certificates
from calbench.records.runs import load_setup
from calbench.results.shortcomings import SHORTCOMINGS
from calbench.web.failures import EXPECTED, explained
from calbench.web.fields import Field, fields_of
from calbench.web.requests import PageRequest, download, get, post, redirect
from calbench.workflows.audit.revising import verify
from calbench.workflows.issuing import issue as issuing
from calbench.workflows.issuing.details import KEYS, cleaned
from calbench.workflows.issuing.draft import current, draft, needs_amendment

_FORMAT_OF = {"certificate.pdf": "pdf", "certificate.xml": "dcc", "certificate.csv": "csv"}
_USUAL = (
    *("job.customer", "job.customer_address", "job.operator", "job.remarks"),
    *("item.description", "item.manufacturer", "item.model", "item.serial", "item.condition"),
)
_TABLES: dict[str, type[Model]] = {
    "job": Job,
    "item": Item,
    "standard": Standard,
    "conditions": Conditions,
}


def show(request: PageRequest, problem: str = "") -> Response:
    lab, store, run = request.lab, request.store, request.run
    fields, issued = _fields(request), issued_certificates(store, run)
    earlier = issued[-1].details if issued else {}
    entries = {each.key: str(earlier.get(each.key, each.text)) for each in fields}
    entries |= {
        key: request.entered(key) for key in (*entries, "by", "amend") if key in request.form
    }
    missing = issuing.missing_details(lab, store, run)
    # What a field of the form can mend is said at that field.
    obstacles = [o for o in issuing.obstacles(lab, store, run) if not any(k in o for k in missing)]
    return request.render(
        "certificate",
        422 if problem else 200,
        run=run,
        issued=issued,
        outdated=needs_amendment(store, run),
        obstacles=[] if problem else obstacles,
        missing=missing,
        fields=fields,
        entries=entries,
        problem=problem,
        verification=verify(lab, store, run) if request.query("verify") else None,
    )


def issue(request: PageRequest) -> Response:
    try:
        issuing.issue(
            request.lab,
            request.store,
            request.run,
            by=request.entered("by"),
            details=_details(request),
            amend=_reason_to_amend(request),
        )
    except EXPECTED as error:
        return show(request, explained(error))
    return redirect(f"/runs/{request.run.id}/certificate")


def preview(request: PageRequest) -> Response:
    """What issuing would give; or, while that would be refused, the draft with what is missing."""
    lab, store, run, details = request.lab, request.store, request.run, _details(request)
    try:
        by, amend = request.entered("by"), _reason_to_amend(request)
        shown = issuing.preview(lab, store, run, by=by, details=details, amend=amend)
    except BadInputError:
        issued = issued_certificates(store, run)
        shown = draft(lab, store, run, cleaned((issued[-1].details if issued else {}) | details))
    content = certificates.render(shown, ["pdf"])["certificate.pdf"]
    return download(f"{run.id}-draft.pdf", content, inline=True)


def fetch(request: PageRequest) -> Response:
    """Made from the records, so that no name from the browser ever meets the disk."""
    certificate, name = current(request.lab, request.store, request.run), request.part("file")
    stem = certificate.administration.number.replace("/", "_") or f"{request.run.id}-draft"
    if name in _FORMAT_OF:
        content = certificates.render(certificate, [_FORMAT_OF[name]])[name]
        inline = name.endswith(".pdf") and bool(request.query("view"))
        return download(stem + PurePath(name).suffix, content, inline=inline)
    if name != "all.zip":
        raise BadInputError(f'A certificate has no file "{name}".')
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in certificates.render(certificate, certificates.FORMATS).items():
            archive.writestr(member, content)
    return download(f"{stem}.zip", packed.getvalue())


def _reason_to_amend(request: PageRequest) -> str | None:
    """A double click, or a stale tab, must not issue a second certificate."""
    issued = issued_certificates(request.store, request.run)
    if issued and request.entered("replaces") != issued[-1].number:
        raise BadInputError(f"{issued[-1].number} has just been issued, so nothing more was.")
    return request.entered("amend") if issued else None


def _fields(request: PageRequest) -> list[Field]:
    """The usual details, those still missing, and those entered for an earlier certificate."""
    store, run = request.store, request.run
    written = load_setup(store, run).procedure.model_dump(exclude_none=True)
    issued = issued_certificates(store, run)
    wanted = (
        *issuing.missing_details(request.lab, store, run),
        *_USUAL,
        *(issued[-1].details if issued else ()),
    )
    found = []
    for key in dict.fromkeys(key for key in wanted if key in KEYS):
        table, _, name = key.partition(".")
        if table == "accept":
            found.append(Field(key, "Reason to issue all the same", hint=SHORTCOMINGS[name]))
        elif table in _TABLES:
            [field] = fields_of(_TABLES[table], table, written[table], [name])
            if table in ("item", "standard"):
                field = replace(field, label=f"{table.capitalize()}: {field.label.lower()}")
            found.append(field)
    return found


def _details(request: PageRequest) -> dict[str, Any]:
    """What stands as it did in the run is sent empty, which takes back any earlier entry."""
    sent = [
        (each, request.entered(each.key)) for each in _fields(request) if each.key in request.form
    ]
    return {each.key: "" if text == each.text else text for each, text in sent}


ROUTES = [
    get("/runs/{run}/certificate", show),
    post("/runs/{run}/certificate", issue),
    post("/runs/{run}/certificate/preview", preview),
    get("/runs/{run}/certificate/{file}", fetch),
]
