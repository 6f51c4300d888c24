"""How far a meter or a source is from right, on one range."""

from dataclasses import dataclass

from calbench.lab.datasheet import Accuracy, Heating, Range
from calbench.simulation.randomness import Randomness
from calbench.simulation.settings import Effect, Errors, Settings

KNEE = 0.01  # of range, where the linearity error has reached its full size
OFFSET_SHARE = 0.1  # of the datasheet's non-proportional limit


@dataclass(frozen=True)
class Deviation:
    gain: float
    linearity: float  # odd in the input, so that reversal does not remove it
    offset: float
    knee: float
    heating: Heating | None = None
    heating_share: float = 0.0  # of its limit

    def applied_to(self, value: float) -> float:
        shape = max(-1.0, min(1.0, value / self.knee))
        heat = self.heating_share * self.heating.relative(value) if self.heating else 0.0
        return value * (1 + self.gain + heat) + self.linearity * shape + self.offset


def draw_deviation(
    randomness: Randomness,
    settings: Settings,
    fixed: tuple[Errors | None, ...],
    path: str,
    scale: Range,
    frequency: float,
    quantity: str,
) -> Deviation:
    """The errors of `path` (instrument, function, channel). The first of `fixed` to say wins."""
    accuracy = scale.accuracy_at(frequency) or (scale.accuracy or (Accuracy(),))[-1]
    name = f"{path} {scale.range} {accuracy.up_to}"

    def one(effect: Effect, limit: float, of: str = "") -> float:
        given = (getattr(errors, effect) for errors in fixed if errors is not None)
        drawn = randomness.within(f"{name} {effect} {of}", limit, accuracy)
        return settings.pick(effect, next((g for g in given if g is not None), None), drawn)

    floor = scale.floor(accuracy)
    return Deviation(
        gain=one("gain", accuracy.of_reading),
        linearity=one("linearity", floor, quantity),
        offset=one("offset", floor * OFFSET_SHARE + accuracy.zero * scale.range),
        knee=KNEE * scale.range,
        heating=accuracy.heating,
        heating_share=settings.pick("gain", None, randomness.within(f"{name} heat", 1.0, accuracy)),
    )
