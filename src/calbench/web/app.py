"""The web application."""

from importlib.resources import files
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Scope

from calbench.web.guard import Guard
from calbench.web.pages import assets, certificate, evaluate, history, live, results, start
from calbench.web.requests import PageRequest
from calbench.web.state import ScreenState

PAGES = [
    route
    for part in (start, live, history, results, certificate, assets, evaluate)
    for route in part.ROUTES
]
_STATIC = Path(__file__).with_name("static")


class _Static(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if path.endswith(".js"):  # Windows' registry may call it text/plain, which no module loads
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def create_app(state: ScreenState, port: int) -> ASGIApp:
    routes = [
        *PAGES,
        Route("/plotly.min.js", _plotly),
        Mount("/static", _Static(directory=_STATIC)),
    ]
    app = Starlette(routes=routes, exception_handlers={404: _not_found})
    app.state.screen = state
    return Guard(app, port)


def _plotly(request: Request) -> Response:
    path = str(files("plotly") / "package_data" / "plotly.min.js")
    return FileResponse(
        path, media_type="text/javascript", headers={"Cache-Control": "max-age=86400"}
    )


def _not_found(request: Request, error: Exception) -> Response:
    return PageRequest(request).problem("There is no such page.", 404)
