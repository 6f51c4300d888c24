"""Takes each observation from its own temperature and day to the mean ones of its run.

The corrections then apply once, to the mean, with their uncertainties. The scatter that is left
between the observations is no longer that of the room.
"""

from collections.abc import Iterable

import numpy as np

from calbench.analysis.study import Floats
from calbench.lab.observed import DAY, Part
from calbench.lab.setup import Setup
from calbench.methods.common import equations


def relative_to_mean(setup: Setup, part: Part, observations: Iterable[str]) -> Floats | float:
    """The resistance of the standard or the item in each observation, over that at the mean."""
    observed, procedure = setup.observed, setup.procedure
    if not (observed.warmer or observed.later):
        return 1.0
    keys, standard = list(observations), procedure.standard
    factor = np.ones(len(keys))
    resistor = standard if part == "standard" else procedure.item
    if resistor.follows_temperature and (each := observed.warmer.get(part)):
        reference = (
            standard.reference_temperature if part == "standard" else procedure.item.referred_to
        )
        sensed = observed.sensed.get(part)
        mean = (sensed.mean if sensed else procedure.conditions.temperature or 0.0) - reference
        alpha = resistor.alpha.stated("1/K").value if resistor.alpha else 0.0
        beta = resistor.beta.stated("1/K^2").value if resistor.beta else 0.0
        warmer = mean + np.array([each[key] for key in keys])
        factor += equations.change_by_temperature(alpha * factor, beta * factor, warmer)
        factor /= 1 + equations.change_by_temperature(alpha, beta, mean)
    if part == "standard" and standard.drift and observed.later:
        later = np.array([observed.later[key] for key in keys])
        factor *= 1 + standard.drift.stated("1/s").value * DAY * later
    return factor
