"""A run's certificate: preview, issue, amendment and download."""

import io
import zipfile
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from starlette.responses import Response

from calbench.errors import BadInputError, CalbenchError
from calbench.results.shortcomings import SHORTCOMINGS
from calbench.types import Readiness
from calbench.web.advice import explained, said
from calbench.web.fields import Field, fields_of
from calbench.web.requests import PageRequest, download, get, post, redirect

_FORMAT_OF = {"certificate.pdf": "pdf", "certificate.xml": "dcc", "certificate.csv": "csv"}
_FORMAT_OF["all.zip"] = "csv,pdf,dcc"
_USUAL = (
    *("job.customer", "job.customer_address", "job.operator", "job.remarks"),
    *("item.description", "item.manufacturer", "item.model", "item.serial", "item.condition"),
)


def show(request: PageRequest, problem: str = "") -> Response:
    ready = request.lab.readiness(request.run)
    fields, earlier = _fields(ready), ready.issued[-1].details if ready.issued else {}
    entries = {each.key: str(earlier.get(each.key, each.text)) for each in fields}
    entries |= {k: request.entered(k) for k in (*entries, "by", "amend") if k in request.form}
    # What a field of the form can mend is said at that field.
    obstacles = [said(each) for each in ready.obstacles if "key" not in each.facts]
    return request.render(
        "certificate",
        422 if problem else 200,
        run=request.run,
        ready=ready,
        issued=ready.issued,
        obstacles=[] if problem else obstacles,
        fields=fields,
        entries=entries,
        problem=problem,
        verification=request.lab.verify(request.run) if request.query("verify") else None,
    )


def issue(request: PageRequest) -> Response:
    run, ready = request.run, request.lab.readiness(request.run)
    try:
        # A double click, or a stale tab, must not issue a second certificate.
        if ready.issued and request.entered("replaces") != (last := ready.issued[-1].number):
            raise BadInputError(f"{last} has just been issued, so nothing more was.")
        request.lab.issue(run, **_entered(request, ready))
    except CalbenchError as error:
        return show(request, explained(error))
    return redirect(f"/runs/{run.id}/certificate")


def preview(request: PageRequest) -> Response:
    lab, run = request.lab, request.run
    content = lab.preview(run, **_entered(request, lab.readiness(run)))
    return download(f"{run.id}-draft.pdf", content, inline=True)


def fetch(request: PageRequest) -> Response:
    """Made from the records, so that no name from the browser ever meets the disk."""
    if (name := request.part("file")) not in _FORMAT_OF:
        raise BadInputError(f'A certificate has no file "{name}".')
    number, files = request.lab.render(request.run, format=_FORMAT_OF[name])
    saved_as = (number.replace("/", "_") or f"{request.run.id}-draft") + PurePath(name).suffix
    if name in files:
        inline = name.endswith(".pdf") and bool(request.query("view"))
        return download(saved_as, files[name], inline=inline)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in files.items():
            archive.writestr(member, content)
    return download(saved_as, packed.getvalue())


def _fields(ready: Readiness) -> list[Field]:
    """The usual details, those still missing, and those entered for an earlier certificate."""
    wanted = (*ready.missing, *_USUAL, *(ready.issued[-1].details if ready.issued else ()))
    written, found = ready.procedure.model_dump(exclude_none=True), []
    for key in dict.fromkeys(wanted):
        table, _, name = key.partition(".")
        if table == "accept":
            found.append(Field(key, "Reason to issue all the same", hint=SHORTCOMINGS[name]))
        elif table in ("job", "item", "standard", "conditions"):
            [field] = fields_of(
                type(getattr(ready.procedure, table)), table, written[table], [name]
            )
            if table in ("item", "standard"):
                field = replace(field, label=f"{table.capitalize()}: {field.label.lower()}")
            found.append(field)
    return found


def _entered(request: PageRequest, ready: Readiness) -> dict[str, Any]:
    """A detail that stands as it did in the run is sent empty, to take back an earlier entry."""
    sent = [
        (each, request.entered(each.key)) for each in _fields(ready) if each.key in request.form
    ]
    return {
        "by": request.entered("by"),
        "set": {each.key: "" if text == each.text else text for each, text in sent},
        "amend": request.entered("amend") if ready.issued else None,
    }


ROUTES = [
    get("/runs/{run}/certificate", show),
    post("/runs/{run}/certificate", issue),
    post("/runs/{run}/certificate/preview", preview),
    get("/runs/{run}/certificate/{file}", fetch),
]
