"""The run in progress, and the controls that every page carries."""

from starlette.responses import JSONResponse, Response

from calbench.errors import BadInputError
from calbench.web.live_run import SPEEDS
from calbench.web.requests import PageRequest, get, post, redirect


def show(request: PageRequest) -> Response:
    if (live := request.state.live) is None:
        return redirect("/runs")
    return request.render("live", live=live, setup=live.plan.setup, speeds=SPEEDS)


def poll(request: PageRequest) -> Response:
    state = request.state
    live = state.live and state.live.to_json()
    return JSONResponse({"instance": state.instance, "live": live, "alarm": state.alarm})


def view(request: PageRequest) -> Response:
    return JSONResponse(request.state.view and request.state.view.to_json())


def answer(request: PageRequest) -> Response:
    live, fix = request.state.active, request.entered("fix")
    text = f"fix {fix}" if fix else request.entered("text")
    if not (live and live.operator.answer(request.entered("prompt"), text)):
        return JSONResponse({"problem": "That prompt had been answered already."}, 409)
    return poll(request)


def stop(request: PageRequest) -> Response:
    if live := request.state.active:
        live.stop()
    return redirect("/live")


def cannot_switch_off(request: PageRequest) -> Response:
    if live := request.state.active:
        live.stop()
        live.operator.give_up("The operator could not switch it off.")
    return poll(request)


def pause(request: PageRequest) -> Response:
    if live := request.state.active:
        live.control.paused = request.entered("paused") == "yes"
    return poll(request)


def speed(request: PageRequest) -> Response:
    offered = {"": None} | {str(each): each for each in SPEEDS}
    if request.entered("speed") not in offered:
        raise BadInputError("That is not one of the speeds.")
    if live := request.state.active:
        live.play_at(offered[request.entered("speed")])
    return poll(request)


def acknowledge(request: PageRequest) -> Response:
    request.state.acknowledge()
    return redirect("/runs")


def resume(request: PageRequest) -> Response:
    plan = request.lab.plan_resume(request.run)
    request.state.launch(plan, by_person=request.entered("hands") == "mine")
    return redirect("/live")


ROUTES = [
    get("/live", show),
    get("/live/state", poll),
    get("/live/view", view),
    post("/live/answer", answer),
    post("/live/stop", stop),
    post("/live/cannot-switch-off", cannot_switch_off),
    post("/live/pause", pause),
    post("/live/speed", speed),
    post("/alarm", acknowledge),
    post("/runs/{run}/resume", resume),
]
