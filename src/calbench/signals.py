"""The signals that ask a run to stop. Left to the system, each would leave a source on."""

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

# Ctrl-C, Ctrl-Break, Ctrl-\ and Ctrl-Z: somebody is at the keyboard.
KEYS = ("SIGINT", "SIGBREAK", "SIGQUIT", "SIGTSTP")
STOPS = (*KEYS, "SIGTERM", "SIGHUP")


@contextmanager
def catching(
    handler: Callable[[int, FrameType | None], object], names: Iterable[str] = STOPS
) -> Iterator[None]:
    """Hand those of the signals that this system has to `handler`, for the time being."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {
        number: signal.signal(number, handler)
        for number in (numbers if on_main_thread else ())
        if signal.getsignal(number)
        is not None  # else it is not Python's, and could not be put back
        if not (number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN)  # nohup
    }
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def wait_for_a_signal() -> Iterator[Callable[[], None]]:
    """Gives a function that returns on Ctrl-C or SIGTERM, even one that came before the call."""
    caught: list[int] = []

    def wait() -> None:
        while not caught:
            time.sleep(0.1)

    with catching(lambda number, frame: caught.append(number), ("SIGINT", "SIGTERM")):
        yield wait
