"""The operator of a job that nobody attends."""

from dataclasses import dataclass
from typing import NoReturn

from calbench.errors import StoppedError
from calbench.ports import Prompt


@dataclass(frozen=True)
class Nobody:
    why: str  # that no prompt can be answered

    def ask(self, prompt: Prompt) -> NoReturn:
        raise StoppedError(self.why)
