"""A run as a person at a terminal meets it: prompts, progress and Ctrl-C. All on stderr."""

import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from calbench import signals
from calbench.cli.status import StatusLine
from calbench.errors import StoppedError
from calbench.lab.setup import Setup
from calbench.methods import Notice, Plan
from calbench.ports import Prompt
from calbench.records.runs import RunInfo
from calbench.runner import Control, Listener, Progress
from calbench.runner.hazard import highest_voltage
from calbench.runner.typed import correction


class Terminal(Listener):
    def __init__(self, setup: Setup, *, yes: bool) -> None:
        self.control = Control()
        self.run_id = ""  # once it has one
        self._setup, self._yes = setup, yes
        self._confirmed_by_yes = {"wiring"} if yes else set()
        self._paced_by_hand = False  # every reading is typed, and no voltage is hazardous
        self._nobody_there = False
        self._waiting_for_input = False
        self._status = StatusLine()
        self._say = self._status.say

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """A signal asks the run to stop, and never cuts into an exchange with an instrument."""
        with signals.catching(self._on_signal):
            try:
                yield
            finally:
                self._say("", end="")

    def ask(self, prompt: Prompt) -> str:
        if prompt.kind in ("rewiring", "setting") and not self._paced_by_hand:
            _forget_keys()
        self._say(f"\n{prompt.diagram}\n\n{prompt.text}" if prompt.diagram else f"\n{prompt.text}")
        if prompt.kind in self._confirmed_by_yes:
            return ""
        spelt_out = prompt.kind in ("hazard", "knob")
        while True:
            cue = "Type yes to confirm, or no to stop: " if spelt_out else "Press Enter when done: "
            answer = self._read("> " if prompt.typed else cue)
            word = answer.lower()
            if word in ("stop", "quit", "q") or (word in ("n", "no") and not prompt.typed):
                raise StoppedError("Stopped by the operator.")
            if prompt.typed or correction(answer) is not None:
                return answer
            if word in ("y", "yes") or (not word and not spelt_out):
                return ""
            if re.match(r"[-+]?[.,]?\d", answer):
                self._say(f'"{answer}" is not taken: no reading is asked for here.')
                if not sys.stdin.isatty():
                    raise StoppedError(
                        "The input is out of step with the prompts. Each confirmation takes an "
                        "empty line."
                    )

    def started(self, run: RunInfo, plan: Plan) -> None:
        setup, self.run_id = self._setup, run.id
        kind = ", SIMULATED" if run.simulated else ""
        seed = "" if run.seed is None else f" with seed {run.seed}"
        self._say(f"{run.id}: {setup.procedure_name} on {setup.bench_name}{kind}{seed}")
        for notice in plan.warnings if run.seed is None else ():
            self.warning(notice)
        by_hand = [setup.wired().by_hand(role) for role in plan.meters]
        if any(by_hand) and run.seed is None:
            self._say('After a slip, answer the next prompt with "fix" and the right value.')
        # With a programmable meter, going on before the leads have moved would store a wrong
        # reading. Where every reading is typed, the operator sets the pace anyway.
        self._paced_by_hand = all(by_hand) and not highest_voltage(plan, setup.wired().hazard)
        if self._yes and self._paced_by_hand:
            self._confirmed_by_yes |= {"rewiring"}

    def progress(self, progress: Progress) -> None:
        self._status.progress(progress.done, progress.total, "observations", progress.seconds_left)

    def note(self, text: str) -> None:
        self._say(text)

    def warning(self, notice: Notice) -> None:
        self._say(f"Warning: {notice.message}")

    def _read(self, cue: str) -> str:
        self._say(cue, end="")
        try:
            self._waiting_for_input = True
            line = "" if self._nobody_there else sys.stdin.readline()
        except (OSError, UnicodeError):
            line = ""
        finally:
            self._waiting_for_input = False
        if not line:
            self._say("")
            raise StoppedError(
                self.control.stop_reason
                or "The input ended, and this prompt needs a person's answer."
                + ("" if self._yes else " --yes confirms the wiring.")
            )
        return line.strip()

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        name = signal.Signals(number).name
        self._nobody_there |= name not in signals.KEYS
        self.control.stop("Interrupted." if name in signals.KEYS else f"Stopped by {name}.")
        if self._waiting_for_input:
            self._waiting_for_input = False
            raise StoppedError(self.control.stop_reason)
        with suppress(OSError):  # print is not safe in a signal handler
            os.write(
                2, b"\nStopping. Keep clear of the bench until the sources are reported off.\n"
            )


def _forget_keys() -> None:
    """An Enter pressed while the bench was busy must not confirm that leads have been moved."""
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
