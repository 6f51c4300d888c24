"""Progress on stderr: one line that is redrawn, or a few plain ones in a log."""

import sys
from contextlib import suppress

from calbench.cli.common import printable
from calbench.results.notation import duration

_BAR = 24  # characters
_LINES = 4  # where the output is not a terminal


class StatusLine:
    def __init__(self) -> None:
        self._drawn = 0  # characters to wipe
        self._next_line = 0.0

    def progress(self, done: int, total: int, what: str, seconds_left: float) -> None:
        fraction = done / max(total, 1)
        bar = ("#" * round(_BAR * fraction)).ljust(_BAR, "-")
        left = f"{duration(seconds_left)} left" if fraction < 1 else "done"
        line = f"[{bar}] {done}/{total} {what}, {left}"
        if sys.stderr.isatty():
            self.say(line, end="")
            self._drawn = len(line)
        elif fraction >= self._next_line:
            self.say(line)
            self._next_line = (int(fraction * _LINES) + 1) / _LINES

    def say(self, text: str, end: str = "\n") -> None:
        wipe = f"\r{' ' * self._drawn}\r" if self._drawn else ""
        self._drawn = 0
        with suppress(OSError):  # a terminal that has hung up must not keep a source on
            print(wipe + printable(text), end=end, file=sys.stderr, flush=True)
