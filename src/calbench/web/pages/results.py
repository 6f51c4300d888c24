"""One run: its results and budgets, and its raw readings."""

from starlette.responses import Response

from calbench.errors import CalbenchError
from calbench.web.advice import explained
from calbench.web.reading_figures import reading_figures, tags_of
from calbench.web.requests import PageRequest, download, get, post, redirect
from calbench.web.result_figures import result_figures

FEW = 6  # results; beyond this their names no longer fit side by side


def show(request: PageRequest) -> Response:
    run = request.lab.show(request.run)
    if (live := request.state.active) and live.run and live.run.id == run.id:
        return redirect("/live")
    evaluated, problem = None, ""
    if run.results:
        try:
            evaluated = request.lab.so_far(run)
        except CalbenchError as error:  # the stored result is shown all the same
            problem = explained(error)
    numbered = {str(number): result for number, result in enumerate(run.results, 1)}
    return request.render(
        "results",
        run=run,
        budgeted=numbered.get(request.query("budget"), run.results and run.least_certain),
        few=len(run.results) <= FEW,
        figures=[*result_figures(run, evaluated), *reading_figures(run.readings)],
        problem=problem,
    )


def readings(request: PageRequest, problem: str = "") -> Response:
    frame = request.run.readings
    if wanted := request.query("observation"):
        frame = frame[frame["observation"] == wanted]
    page = request.paged(range(len(frame)))
    rows = frame.iloc[list(page.rows)].astype(object)
    return request.render(
        "readings",
        422 if problem else 200,
        run=request.run,
        page=page,
        rows=rows.where(rows.notna(), None).to_dict("records"),
        tags=tags_of(frame),
        wanted=wanted,
        problem=problem,
        entries={
            "observation": request.entered("observation") or wanted,
            "reason": request.entered("reason"),
            "by": request.entered("by") or request.state.operator,
        },
    )


def exclude(request: PageRequest) -> Response:
    run, (observation, reason, by) = (
        request.run,
        map(request.entered, ("observation", "reason", "by")),
    )
    try:
        request.lab.exclude(run, observation, reason=reason, by=by)
    except CalbenchError as error:
        return readings(request, explained(error))
    return redirect(f"/runs/{run.id}")


def reevaluate(request: PageRequest) -> Response:
    return redirect(f"/runs/{request.lab.reevaluate(request.run).id}")


def export(request: PageRequest) -> Response:
    text = request.run.readings_csv()
    return download(f"{request.run.id}-readings.csv", text.encode("utf-8-sig"))


ROUTES = [
    get("/runs/{run}", show),
    get("/runs/{run}/readings", readings),
    post("/runs/{run}/readings", exclude),
    post("/runs/{run}/reevaluate", reevaluate),
    get("/runs/{run}/readings.csv", export),
]
