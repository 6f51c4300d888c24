"""How far a meter or a source is from right, on one range."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from calbench.lab.datasheet import Accuracy, Heating, Range
from calbench.ports import Function
from calbench.simulation.certified import TrueErrors
from calbench.simulation.randomness import Randomness
from calbench.simulation.settings import Effect, Errors, Settings

KNEE = 0.01  # of range; below it the curve falls to zero
OFFSET_SHARE = 0.1  # of the datasheet's non-proportional limit
WAVES = tuple(0.5 + n for n in range(10))  # half periods in the range, of which a curve is made
RIPPLES = (2000, 6000)  # the fewest and the most in a range, as a converter's lower bits give


@dataclass(frozen=True)
class Deviation:
    gain: float
    curve: Callable[[float], float]  # of a size. It is odd, so reversal does not remove it
    offset: float
    knee: float
    heating: Heating | None = None
    heating_share: float = 0.0  # of its limit
    certified: Callable[[float], float] | None = None  # its error on the day of its calibration

    def applied_to(self, value: float) -> float:
        if not math.isfinite(value):
            return value
        bent = self.curve(abs(value)) * max(-1.0, min(1.0, value / self.knee))
        heat = self.heating_share * self.heating.relative(value) if self.heating else 0.0
        known = self.certified(value) if self.certified else 0.0
        return value * (1 + self.gain + heat) + bent + self.offset + known

    def input_for(self, shown: float) -> float:
        """What is shown as this. The errors are small, so each round gains several digits."""
        value = shown
        for _ in range(4):
            value += (shown - self.applied_to(value)) / (1 + self.gain)
        return value


def as_calibrated(
    drawn: Deviation,
    known: TrueErrors | None,
    function: Function,
    scale: Range,
    frequency: float,
    channel: int,
) -> Deviation:
    """What was drawn is then the change since the calibration, unless the drift is stated."""
    if known is None or (curve := known.on_range(function, scale, frequency, channel)) is None:
        return drawn
    return replace(drawn, certified=curve, gain=drawn.gain if known.drift is None else known.drift)


def draw_deviation(
    randomness: Randomness,
    settings: Settings,
    fixed: tuple[Errors | None, ...],
    path: str,
    scale: Range,
    frequency: float,
) -> Deviation:
    """The errors of `path` (instrument, function, channel). The first of `fixed` to say wins."""
    accuracy = scale.accuracy_at(frequency) or (scale.accuracy or (Accuracy(),))[-1]
    name = f"{path} {scale.range} {accuracy.up_to}"

    def given(effect: Effect) -> float | None:
        stated = (getattr(errors, effect) for errors in fixed if errors is not None)
        return next((each for each in stated if each is not None), None)

    def one(effect: Effect, limit: float) -> float:
        drawn = randomness.within(f"{name} {effect} ", limit, accuracy)
        return settings.pick(effect, given(effect), drawn)

    flat, floor = given("linearity"), scale.floor(accuracy)
    offset = OFFSET_SHARE * floor
    if scale.linearity:  # then the rest of that limit is an offset
        offset = max(offset, math.sqrt(max(floor**2 - scale.floor(scale.linearity) ** 2, 0.0)))
    is_bent = flat is None and settings.has("linearity")
    return Deviation(
        gain=one("gain", accuracy.of_reading),
        curve=_curve(randomness, name, scale, accuracy) if is_bent else lambda size: flat or 0.0,
        offset=one("offset", offset + accuracy.zero * scale.range),
        knee=KNEE * scale.range,
        heating=accuracy.heating,
        heating_share=settings.pick("gain", None, randomness.within(f"{name} heat", 1.0, accuracy)),
    )


def _curve(
    randomness: Randomness, name: str, scale: Range, accuracy: Accuracy
) -> Callable[[float], float]:
    """A sum of waves, with a ripple of one digit on it. It is the same whatever is measured."""
    stated = scale.linearity or accuracy.model_copy(update={"of_reading": 0.0})
    floor, slope, k = scale.floor(stated), stated.of_reading, stated.k
    digit = min(scale.resolution, floor)
    waves = [
        (math.pi * n / scale.range, *(randomness.normal(f"{name} wave {n} {p}") for p in "cs"))
        for n in WAVES
    ]
    fewest, most = RIPPLES
    ripples = (fewest + (most - fewest) * randomness.uniform(f"{name} ripples")) / scale.range
    start = randomness.uniform(f"{name} ripple")

    def curve(size: float) -> float:
        z = sum(c * math.cos(w * size) + s * math.sin(w * size) for w, c, s in waves)
        z /= math.sqrt(len(waves))  # a standard normal variable, at any one size
        share = z / k if k else math.erf(z / math.sqrt(2))  # evenly spread between the limits
        tooth = abs(4 * ((size * ripples + start) % 1) - 2) - 1
        return share * math.sqrt((floor + slope * size) ** 2 - digit**2) + tooth * digit

    return curve
