"""An instrument as it really is, if a certificate has told of its errors at some points."""

import math
from collections.abc import Callable

from calbench.lab.certified_errors import CertifiedError
from calbench.lab.datasheet import Datasheet, Range
from calbench.lab.procedure import Standard
from calbench.lab.setup import Setup
from calbench.ports import Function
from calbench.simulation.randomness import Randomness


class TrueErrors:
    """Each is what a meter shows, or a source or a box gives, beyond what it should."""

    def __init__(
        self, setup: Setup, certificate: Standard, sheet: Datasheet, randomness: Randomness
    ) -> None:
        self._certificate, self._sheet, self._randomness = certificate, sheet, randomness
        self.drift: float | None = None  # relative, since the calibration; None if none is stated
        if certificate.drift and certificate.calibrated:
            rate = randomness.true_value(f"{certificate.id} drift", certificate.drift.stated("1/s"))
            self.drift = rate * (setup.date - certificate.calibrated).total_seconds()

    def of_a_step(self, dial: float, resistance: float) -> float | None:
        """Of a box; None for a step that was not calibrated. Both are 0 for its zero."""
        for row in self._certificate.errors:
            on_dial = not resistance or math.isclose(row.range or dial, dial)
            if on_dial and math.isclose(row.level, resistance):
                return self._drawn(row, dial) + resistance * (self.drift or 0.0)
        return None

    def on_range(
        self, function: Function, scale: Range, frequency: float, channel: int
    ) -> Callable[[float], float] | None:
        """A smooth curve through the range's points, as they were; None if it has none."""
        ranges = self._sheet.ranges(function)
        errors = {
            row.level: self._drawn(row, scale.range)
            for row in self._certificate.errors
            if row.function == function and math.isclose(row.frequency, frequency)
            for found in [
                row.range or next((r.range for r in ranges if abs(row.level) <= r.top), 0)
            ]
            if math.isclose(found, scale.range)
        }
        zero = errors.pop(0.0, 0.0)
        if not errors or channel != (self._sheet.channels or (1,))[0]:
            return None

        def error(level: float) -> float:
            """The relative error of each point counts by the inverse square of its distance."""
            near = [x for x in errors if x * level > 0] or list(errors)
            weights = [1 / ((abs(x) - abs(level)) ** 2 + (1e-9 * x) ** 2) for x in near]
            gain = sum(w * (errors[x] - zero) / x for w, x in zip(weights, near, strict=True))
            return zero + level * gain / sum(weights)

        return error

    def _drawn(self, row: CertifiedError, group: float) -> float:
        """Half of the calibration's variance is common to a range, and half is each point's own."""
        name, how = f"{self._certificate.id} {row.function}", self._certificate.correlation
        common = self._randomness.normal(
            self._certificate.id if how == "full" else f"{name} {group}"
        )
        own = self._randomness.normal(f"{name} {group} {row.level} {row.frequency}")
        common *= math.copysign(1.0, row.level)
        z = {"none": own, None: (common + own) / math.sqrt(2)}.get(how, common)
        turned = row.is_correction and self._sheet.kind == "meter"
        return (-row.value if turned else row.value) + z * row.U / row.k


def true_errors(setup: Setup, instrument: str, randomness: Randomness) -> TrueErrors | None:
    for role, filled in setup.wired().roles.items():
        if filled.instrument == instrument and (certificate := setup.certificate_of(role)):
            return TrueErrors(setup, certificate, setup.datasheets[instrument], randomness)
    return None
