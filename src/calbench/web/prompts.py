"""The operator at a browser. A prompt waits here, on the server, until it is answered."""

import secrets
import threading
from dataclasses import dataclass
from typing import Any

from calbench.errors import StoppedError
from calbench.ports import POLL, Prompt, SetOutput
from calbench.tables import unit_symbol
from calbench.types import Control


def switches_off(prompt: Prompt) -> bool:
    return isinstance(prompt.action, SetOutput) and prompt.action.drive is None


@dataclass
class Pending:
    id: str  # so that a double click, or a stale tab, cannot answer the next prompt
    prompt: Prompt
    answer: str | None = None

    def to_json(self) -> dict[str, Any]:
        prompt = self.prompt
        return {
            "id": self.id,
            "kind": "off" if switches_off(prompt) else prompt.kind,
            "text": prompt.text,
            "diagram": prompt.diagram,
            "typed": prompt.typed,
            "unit": unit_symbol(prompt.unit),
            "display": prompt.display,
        }


class BrowserOperator:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._changed = threading.Condition()
        self._given_up = ""
        self.pending: Pending | None = None

    def ask(self, prompt: Prompt) -> str:
        """Stop releases every prompt but the one to switch a source off, which Stop needs."""
        with self._changed:
            self.pending = pending = Pending(secrets.token_hex(8), prompt)
            try:
                while pending.answer is None:
                    if self._given_up:
                        raise StoppedError(self._given_up)
                    if not switches_off(prompt):
                        self._control.checkpoint()
                    self._changed.wait(POLL)
                return pending.answer if prompt.typed else pending.answer or "yes"
            finally:
                self.pending = None

    def answer(self, prompt_id: str, text: str) -> bool:
        """False if that prompt is no longer waiting."""
        with self._changed:
            if self.pending is None or self.pending.id != prompt_id:
                return False
            self.pending.answer, self.pending = text, None
            self._changed.notify_all()
            return True

    def give_up(self, reason: str) -> None:
        """Nobody will answer any more, so a source worked by hand stays unconfirmed."""
        self._given_up = reason
