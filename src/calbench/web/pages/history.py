"""The search over every run."""

from starlette.responses import Response

from calbench.types import RunInfo
from calbench.web.requests import PageRequest, get
from calbench.web.templating import moment


def search(request: PageRequest) -> Response:
    words, status = request.query("q").casefold().split(), request.query("status")
    found = [
        run
        for run in reversed(request.lab.runs())
        if status in ("", run.status) and all(word in _searched(run) for word in words)
    ]
    return request.render("history", page=request.paged(found), q=request.query("q"), status=status)


def _searched(run: RunInfo) -> str:
    fields = run.id, run.item, run.customer, run.operator, run.procedure, run.method, run.origin
    return " ".join(map(str, (*fields, moment(run.started)))).casefold()


ROUTES = [get("/runs", search)]
