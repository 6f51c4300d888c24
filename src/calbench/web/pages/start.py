"""From the list of procedures to a plan. Nothing is energised until the plan is started."""

from dataclasses import dataclass
from pathlib import Path

from starlette.responses import Response

from calbench.errors import BadInputError
from calbench.lab.folder import Lab
from calbench.lab.procedure import load_procedure
from calbench.methods import find_method
from calbench.web.failures import EXPECTED, explained
from calbench.web.procedure_form import SIMULATED, ProcedureForm, real_benches
from calbench.web.requests import PageRequest, get, post, redirect
from calbench.web.state import Prepared
from calbench.workflows.runs.checking import check_setup
from calbench.workflows.runs.measuring import plan_document, plan_run, start_run


@dataclass(frozen=True)
class Offer:
    name: str
    own: bool
    title: str = "Unusable"
    description: str = ""
    problem: str = ""


def offers(lab: Lab) -> list[Offer]:
    """The lab's own procedures first, and then the simplest method."""
    found = [_offer(lab, name, path) for name, path in lab.files("procedure").items()]
    return sorted(found, key=lambda o: (not o.own, not o.name.startswith("direct-comparison")))


def _offer(lab: Lab, name: str, path: Path) -> Offer:
    own = path.parent.parent == lab.path
    try:
        procedure = load_procedure(lab, path)
        return Offer(name, own, find_method(procedure.method).title, procedure.description)
    except Exception as error:  # a laboratory's own method may fail in any way as it loads
        return Offer(name, own, problem=explained(error))


def choose(request: PageRequest) -> Response:
    return request.render("choose", offers=offers(request.lab), benches=real_benches(request.lab))


def edit(request: PageRequest) -> Response:
    form = ProcedureForm(request.lab, request.part("procedure"))
    if not real_benches(request.lab):
        form.fill({"bench": SIMULATED})
    if not form.entries["job.operator"]:
        form.fill({"job.operator": request.state.operator})
    if key := request.query("plan"):
        form.fill(request.state.plan(key).entries)
    return _form_page(request, form)


def check(request: PageRequest) -> Response:
    form = ProcedureForm(request.lab, request.part("procedure"))
    form.fill(request.form)
    if not form.entries["bench"]:
        form.errors["bench"] = "Choose a bench."
        return _form_page(request, form)
    try:
        request.state.require_idle()
        method = form.prepare()
        plan_run(method)
        answers = check_setup(method)
    except EXPECTED as error:
        form.blame(error)
        return _form_page(request, form)
    request.state.operator = form.entries["job.operator"]
    return redirect(
        f"/plans/{request.state.keep(Prepared(form.name, form.entries, method, answers))}"
    )


def show_plan(request: PageRequest) -> Response:
    prepared = request.state.plan(request.part("plan"))
    return request.render(
        "plan",
        key=request.part("plan"),
        prepared=prepared,
        setup=prepared.method.setup,
        plan=plan_document(prepared.method),
    )


def start(request: PageRequest) -> Response:
    state = request.state
    prepared = state.plan(request.part("plan"))
    if not all(answer.ok for answer in prepared.answers):
        raise BadInputError("An instrument failed its check. Mend that, and check again.")
    state.launch(
        prepared.method,
        lambda store, attendance: start_run(store, prepared.method, attendance),
        by_person=request.entered("hands") == "mine",
    )
    return redirect("/live")


def _form_page(request: PageRequest, form: ProcedureForm) -> Response:
    benches = real_benches(request.lab)
    if form.procedure.simulation:
        benches[SIMULATED] = f"Simulated bench: {form.procedure.simulation}"
    return request.render("start", 422 if form.errors else 200, form=form, benches=benches)


ROUTES = [
    get("/", choose),
    get("/start/{procedure}", edit),
    post("/start/{procedure}", check),
    get("/plans/{plan}", show_plan),
    post("/plans/{plan}", start),
]
