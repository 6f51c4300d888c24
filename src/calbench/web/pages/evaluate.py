"""Evaluates an uploaded table of readings taken elsewhere."""

import re
from pathlib import PureWindowsPath
from typing import Any

from starlette.datastructures import UploadFile
from starlette.responses import Response

from calbench.errors import BadInputError, CalbenchError, remarks_on
from calbench.tables import QuantityError, Table, TableError, open_table, unit_symbol
from calbench.types import ColumnOverview
from calbench.web.advice import explained
from calbench.web.guard import LARGEST_UPLOAD
from calbench.web.pages.start import offers
from calbench.web.procedure_form import ProcedureForm, named_file
from calbench.web.requests import PageRequest, get, post, redirect

_OF_THE_FILE = ("sheet", "decimal", "encoding", "dates")
_OF_ROWS = ("exclude", "include", "from_", "to", "polarity", "channel", "reading")
_CHOOSING = (*_OF_ROWS, "where", "settle", "bracket")
_PICK = "pick."  # begins the name of the entry that picks a column
_SHOWN = 8  # rows


def choose(request: PageRequest) -> Response:
    return request.render("choose_table", offers=offers(request.lab))


def edit(request: PageRequest) -> Response:
    return _form_page(
        request, ProcedureForm(request.lab, request.part("procedure"), for_table=True)
    )


def evaluate(request: PageRequest) -> Response:
    form = ProcedureForm(request.lab, request.part("procedure"), for_table=True)
    form.fill(request.form)
    try:
        run = form.evaluate(_picked(request, _table(request)))
    except CalbenchError as error:
        if "no-draft" in remarks_on(error):  # the table must not be evaluated a second time
            raise
        form.blame(error)
        return _form_page(request, form)
    return redirect(f"/runs/{run.id}")


def preview(request: PageRequest) -> Response:
    """A part of the page, which its script asks for. Nothing is stored."""
    procedure = named_file(request.lab, "procedure", request.part("procedure"))
    try:
        table = _table(request)
    except CalbenchError as error:
        return request.render("table_preview", found=None, problem=explained(error))
    addresses = [table.address(place) for place in range(len(table.columns))]
    picks, problem = dict[str, str](), ""
    try:
        for name in request.lab.columns_needed(procedure, table):
            picks[name] = request.entered(_PICK + name) or _own_column(table, name)
        _picked(request, table)
    except CalbenchError as error:
        problem = explained(error)
    return request.render(
        "table_preview",
        found=request.lab.table(table, rows=_SHOWN),
        problem=problem,
        picks={name: chosen if chosen in addresses else "" for name, chosen in picks.items()},
        choices={a: f"{n}: {table.heading(a)}" for n, a in enumerate(addresses, 1)},
        described=_described,
    )


def _own_column(table: Table, name: str) -> str:
    try:
        return table.address_of(name)
    except TableError:
        return ""


def _described(column: ColumnOverview) -> str:
    if column.kind != "number":
        return f"time, from {column.first}" if column.first else column.kind
    gaps = f", {column.gaps} empty" * bool(column.gaps)
    return (
        f"in {unit_symbol(column.written_unit)}{gaps}" if column.written_unit else f"no unit{gaps}"
    )


def _picked(request: PageRequest, table: Table) -> Table:
    picks = {key: request.entered(key) for key in request.form if key.startswith(_PICK)}
    try:
        return table.renamed({key.removeprefix(_PICK): at for key, at in picks.items() if at})
    except TableError as error:
        raise BadInputError(error.finding, **error.apart) from error


def _table(request: PageRequest) -> Table:
    upload = request.form.get("table")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise BadInputError("Choose the file that holds the readings.")
    names = {}
    for line in filter(str.strip, request.entered("columns").splitlines()):
        name, _, header = (part.strip() for part in line.partition("="))
        if not (name and header):
            raise BadInputError(f'"{line}" is not NAME=HEADER, as in U_N=Channel1.')
        names[name] = header
    if not re.fullmatch(r"[0-9]{0,9}", settle := request.entered("settle")):
        raise BadInputError(f'“Rows to settle” is a whole number, and not "{settle}".')
    options: dict[str, Any] = {n: request.entered(n) or None for n in (*_OF_THE_FILE, *_OF_ROWS)}
    try:
        return open_table(
            upload.file.read(),
            name=PureWindowsPath(upload.filename).name,  # a label only; it knows both / and \
            column=names,
            where=list(filter(str.strip, request.entered("where").splitlines())),
            settle=int(settle or 0),
            bracket=bool(request.entered("bracket")),
            **options,
        )
    except (QuantityError, TableError) as error:
        raise BadInputError(error.finding, **error.apart) from error


def _form_page(request: PageRequest, form: ProcedureForm) -> Response:
    return request.render(
        "evaluate",
        422 if form.errors else 200,
        form=form,
        benches=request.lab.real_benches(),
        options={name: request.entered(name) for name in ("columns", *_OF_THE_FILE, *_CHOOSING)},
        choosing=any(map(request.entered, _CHOOSING)),
        largest=LARGEST_UPLOAD // 10**6,
    )


ROUTES = [
    get("/evaluate", choose),
    get("/evaluate/{procedure}", edit),
    post("/evaluate/{procedure}", evaluate),
    post("/evaluate/{procedure}/preview", preview),
]
