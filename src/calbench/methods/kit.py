"""The parts that a laboratory's own method may build on. They keep their names in every release."""

from calbench.lab.files import Model
from calbench.lab.values import Amperes, Count, Hertz, Ohms, Ratio, Seconds, Volts
from calbench.methods.common.limits import check_rating, dc_drive, meter_setting
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.common.polarity import combine
from calbench.methods.common.standards import standard_resistance
from calbench.ports import Drive, MeterSetting

__all__ = [
    "Amperes",
    "Count",
    "Drive",
    "Hertz",
    "MeterSetting",
    "MeterTerms",
    "Model",
    "Ohms",
    "Ratio",
    "Seconds",
    "Volts",
    "check_rating",
    "combine",
    "dc_drive",
    "meter_setting",
    "standard_resistance",
]
