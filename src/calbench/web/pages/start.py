"""From the list of procedures to a plan. Nothing is energised until the plan is started."""

from dataclasses import dataclass
from pathlib import Path

from starlette.responses import Response

from calbench.api import Laboratory
from calbench.errors import BadInputError, CalbenchError
from calbench.web.advice import explained
from calbench.web.procedure_form import SIMULATED, ProcedureForm
from calbench.web.requests import PageRequest, get, post, redirect
from calbench.web.state import Prepared


@dataclass(frozen=True)
class Offer:
    name: str
    own: bool
    title: str = "Unusable"
    description: str = ""
    problem: str = ""


def offers(lab: Laboratory) -> list[Offer]:
    """The lab's own procedures first, and then the simplest method."""
    found = [_offer(lab, name, path) for name, path in lab.files("procedure").items()]
    return sorted(found, key=lambda o: (not o.own, not o.name.startswith("direct-comparison")))


def _offer(lab: Laboratory, name: str, path: Path) -> Offer:
    own = path.parent.parent == lab.path
    try:
        file = lab.procedure(path)
        return Offer(name, own, file.method.title, file.procedure.description)
    except Exception as error:  # a laboratory's own method may fail in any way as it loads
        return Offer(name, own, problem=explained(error))


def choose(request: PageRequest) -> Response:
    return request.render("choose", offers=offers(request.lab), benches=request.lab.real_benches())


def edit(request: PageRequest) -> Response:
    form = ProcedureForm(request.lab, request.part("procedure"))
    if not request.lab.real_benches():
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
        plan = form.plan()
        answers = request.lab.check(plan)
    except CalbenchError as error:
        form.blame(error)
        return _form_page(request, form)
    request.state.operator = form.entries["job.operator"]
    return redirect(
        f"/plans/{request.state.keep(Prepared(form.name, form.entries, plan, answers))}"
    )


def show_plan(request: PageRequest) -> Response:
    prepared = request.state.plan(request.part("plan"))
    return request.render(
        "plan",
        key=request.part("plan"),
        prepared=prepared,
        setup=prepared.plan.setup,
        plan=prepared.plan,
    )


def start(request: PageRequest) -> Response:
    state = request.state
    prepared = state.plan(request.part("plan"))
    if not all(answer.ok for answer in prepared.answers):
        raise BadInputError("An instrument failed its check. Mend that, and check again.")
    state.launch(prepared.plan, by_person=request.entered("hands") == "mine")
    return redirect("/live")


def _form_page(request: PageRequest, form: ProcedureForm) -> Response:
    benches = request.lab.real_benches()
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
