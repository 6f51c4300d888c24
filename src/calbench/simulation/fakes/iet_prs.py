"""The IET PRS-200 decade box. It never complains, and drops the digits that it lacks."""

import math
import re

from calbench.errors import BadInputError
from calbench.simulation.fakes.base import Fake
from calbench.simulation.fakes.headers import match_header

DIGITS = 10
LAST_DIGIT = 0.1  # ohm
_STEPS = ("100m", "1", "10", "100", "1K", "10K", "100K")
RELAYS = 0.01  # s


class IetPrs(Fake):
    device = "iet-prs-200"

    def reset(self) -> None:
        self._box = box = self.world.decades[self.name].sheet
        self._slot = round(math.log10(box.step / LAST_DIGIT))
        if not 0 <= self._slot < len(_STEPS) or self._slot + box.decades > DIGITS:
            raise BadInputError(
                f"instruments.{self.name}: no PRS-200 has {box.decades} decades from "
                f"{box.step:g} ohm. Its steps start at 0.1 ohm, and it has ten slots."
            )

    def power_cycle(self) -> None:
        self.world.set_decade(self.name, self._box.maximum)  # where its thumbwheels stand

    def execute(self, line: str) -> str | None:
        header, _, argument = line.lstrip(":").partition(" ")
        if header.upper() == "*IDN?":
            fitted = f"-{self._box.decades}-{_STEPS[self._slot]}-{self._slot}-"
            return (self.static.dialogues["*IDN?"] or "").replace("-6-100m-0-", fitted)
        is_data = match_header("SOURce:DATA", header) is not None
        if is_data and re.fullmatch(rf"[0-9]{{{DIGITS}}}", argument.strip()):
            steps = int(argument) // 10**self._slot % 10**self._box.decades
            self.world.set_decade(self.name, steps * self._box.step)
            self.ready += RELAYS
        return None
