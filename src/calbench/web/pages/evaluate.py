"""Evaluates an uploaded table of readings taken elsewhere."""

from pathlib import PureWindowsPath

from starlette.datastructures import UploadFile
from starlette.responses import Response

from calbench.errors import BadInputError, CalbenchError, remarks_on
from calbench.tables import QuantityError, Table, TableError, read_table
from calbench.web.guard import LARGEST_UPLOAD
from calbench.web.pages.start import offers
from calbench.web.procedure_form import ProcedureForm
from calbench.web.requests import PageRequest, get, post, redirect

_OPTIONS = ("columns", "sheet", "decimal", "encoding")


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
        run = form.evaluate(_table(request))
    except CalbenchError as error:
        if "no-draft" in remarks_on(error):  # the table must not be evaluated a second time
            raise
        form.blame(error)
        return _form_page(request, form)
    return redirect(f"/runs/{run.id}")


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
    try:
        return read_table(
            upload.file.read(),
            name=PureWindowsPath(upload.filename).name,  # a label only; it knows both / and \
            sheet=request.entered("sheet") or None,
            decimal=request.entered("decimal") or None,
            encoding=request.entered("encoding") or None,
        ).renamed(names)
    except (QuantityError, TableError) as error:
        raise BadInputError(error.finding, **error.apart) from error


def _form_page(request: PageRequest, form: ProcedureForm) -> Response:
    return request.render(
        "evaluate",
        422 if form.errors else 200,
        form=form,
        benches=request.lab.real_benches(),
        options={name: request.entered(name) for name in _OPTIONS},
        largest=LARGEST_UPLOAD // 10**6,
    )


ROUTES = [
    get("/evaluate", choose),
    get("/evaluate/{procedure}", edit),
    post("/evaluate/{procedure}", evaluate),
]
