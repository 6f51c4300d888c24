"""One run: its results and budgets, and its raw readings."""

from starlette.responses import Response

from calbench.records.readings import COLUMNS, load_readings
from calbench.records.runs import load_setup
from calbench.results import notation
from calbench.web.failures import EXPECTED, explained
from calbench.web.reading_figures import reading_figures
from calbench.web.requests import PageRequest, download, get, post, redirect
from calbench.web.result_figures import result_figures
from calbench.workflows.audit.revising import exclude_observation
from calbench.workflows.runs.evaluating import evaluate_run, run_document
from calbench.workflows.runs.exporting import readings_csv
from calbench.workflows.runs.preparing import bind

FEW = 6  # results; beyond this their names no longer fit side by side


def show(request: PageRequest) -> Response:
    run, store = request.run, request.store
    if (live := request.state.active) and live.run and live.run.id == run.id:
        return redirect("/live")
    document = run_document(store, run)
    results, evaluation, problem = document["results"], None, ""
    if results:
        try:
            evaluation = evaluate_run(store, run, bind(load_setup(store, run))).evaluation
        except EXPECTED as error:  # the stored result is shown all the same
            problem = explained(error)
    figures = [*result_figures(document, evaluation), *reading_figures(load_readings(store, run))]
    numbered = {str(number): result for number, result in enumerate(results, 1)}
    worst = max(results, key=notation.least_certain(results), default=None)
    return request.render(
        "results",
        run=run,
        document=document,
        budgeted=numbered.get(request.query("budget"), worst),
        few=len(results) <= FEW,
        figures=figures,
        problem=problem,
    )


def readings(request: PageRequest, problem: str = "") -> Response:
    frame = load_readings(request.store, request.run)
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
        tags=[name for name in frame if name not in (*COLUMNS, "unit")],
        wanted=wanted,
        problem=problem,
        entries={
            "observation": request.entered("observation") or wanted,
            "reason": request.entered("reason"),
            "by": request.entered("by") or request.state.operator,
        },
    )


def exclude(request: PageRequest) -> Response:
    run = request.run
    try:
        exclude_observation(
            request.store,
            run,
            request.entered("observation"),
            reason=request.entered("reason"),
            by=request.entered("by"),
        )
    except EXPECTED as error:
        return readings(request, explained(error))
    return request.show_new_result(run)


def export(request: PageRequest) -> Response:
    text = readings_csv(request.store, request.run)
    return download(f"{request.run.id}-readings.csv", text.encode("utf-8-sig"))


ROUTES = [
    get("/runs/{run}", show),
    get("/runs/{run}/readings", readings),
    post("/runs/{run}/readings", exclude),
    get("/runs/{run}/readings.csv", export),
]
