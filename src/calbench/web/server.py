"""Serves the bench screen on the loopback address, and leaves the bench safe when told to end."""

import signal
import socket
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Self

import uvicorn

from calbench import signals
from calbench.api import Laboratory
from calbench.errors import BadInputError, MeasurementError
from calbench.ports import POLL
from calbench.web.app import create_app
from calbench.web.guard import LOOPBACK
from calbench.web.prompts import switches_off
from calbench.web.state import ScreenState

_NOBODY = "The bench screen was shut down before anyone confirmed it."


class Screen:
    """The server, on a thread of its own: the page must outlive the run that is being stopped."""

    def __init__(self, lab: Laboratory, port: int) -> None:
        self.state = ScreenState(lab)
        try:
            listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise BadInputError(
                f"Port {port} cannot be used: {error.strerror}. If the bench screen is open "
                "already, use that one; otherwise choose another port with --port."
            ) from error
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.address: tuple[str, int] = listener.getsockname()
        self.url = f"http://{LOOPBACK}:{self.address[1]}"
        config = uvicorn.Config(
            create_app(self.state, self.address[1]),
            log_config=None,
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)
        self.thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.state.close("The bench screen was shut down.")
        if live := self.state.live:
            live.operator.give_up(_NOBODY)
            live.thread.join()
        self._server.should_exit = True
        self.thread.join()


def serve(
    lab: Laboratory, port: int, opened: Callable[[str], None], say: Callable[[str], None]
) -> None:
    """Serve until a signal comes. Raises MeasurementError if a source is not confirmed off."""
    heard: list[int] = []

    def on_signal(number: int, frame: FrameType | None) -> None:
        heard.append(number)

    with signals.catching(on_signal), Screen(lab, port) as screen:
        opened(screen.url)
        while not heard and screen.thread.is_alive():
            time.sleep(5 * POLL)
        live = screen.state.active
        screen.state.close("The bench screen was shut down.")
        told = None
        # After one Ctrl-C somebody is there, and can switch a source off by hand.
        while screen.state.active and heard == [signal.SIGINT]:
            pending = live and live.operator.pending
            if pending and pending is not told and switches_off(pending.prompt):
                say(f"{pending.prompt.text} Confirm it on the page, or press Ctrl-C again.")
                told = pending
            time.sleep(POLL)
    if screen.state.alarm:
        raise MeasurementError(screen.state.alarm)
    if live and live.run and live.outcome != "complete":
        say(f"{live.run.id} is interrupted. {live.message}")
