"""A decade box, each of whose decades has its own error."""

from calbench.lab.datasheet import DecadeSheet
from calbench.simulation.certified import TrueErrors
from calbench.simulation.randomness import Randomness
from calbench.simulation.settings import DecadeSettings, Settings


class DecadeBox:
    def __init__(
        self, name: str, sheet: DecadeSheet, settings: Settings, randomness: Randomness
    ) -> None:
        own = settings.decades.get(name) or DecadeSettings()
        self.sheet = sheet
        self.setting = sheet.maximum  # as a careful user leaves it; infinite when open
        self.errors = tuple(
            settings.pick(
                "decade",
                None if own.errors is None else (own.errors[i:] or (0.0,))[0],
                randomness.rectangular(f"{name} decade {i}", sheet.of_setting),
            )
            for i in range(sheet.decades)
        )
        residual = randomness.rectangular(f"{name} residual", sheet.residual)
        self.residual = settings.pick("decade", own.residual, residual)
        self.known: TrueErrors | None = None  # if it has a certificate

    def resistance(self, setting: float | None = None) -> float:
        """What it really has between its terminals: now, or at some other setting."""
        setting = self.setting if setting is None else setting
        if setting == float("inf"):
            return setting
        steps, total = round(setting / self.sheet.step), self._error(0.0, 0.0, self.residual)
        if setting and self.known and (whole := self.known.of_a_step(setting, setting)) is not None:
            return total + setting + whole
        for i, error in enumerate(self.errors):
            steps, digit = divmod(steps, 10) if i < len(self.errors) - 1 else (0, steps)
            if part := digit * (dial := 10**i * self.sheet.step):
                total += part + self._error(dial, part, part * error)
        return max(total, 0.0)

    def _error(self, dial: float, resistance: float, drawn: float) -> float:
        known = self.known.of_a_step(dial, resistance) if self.known else None
        return drawn if known is None else known
