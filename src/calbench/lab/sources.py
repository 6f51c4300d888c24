"""Stated values as sources of uncertainty, under names that are the same in every run."""

import hashlib

from calbench.lab.assets import Asset, Calibration, Certified, is_simulated
from calbench.lab.point_table import tidy
from calbench.lab.values import Stated, UncertainValue
from calbench.uncertainty import Uncertain, arcsine, normal, rectangular, triangular

_BOUNDED = {"rectangular": rectangular, "triangular": triangular, "arcsine": arcsine}


def as_source(stated: Stated, *, label: str, id: str) -> Uncertain:
    unit = "V/V" if stated.unit == "1" else stated.unit
    if stated.distribution == "normal":
        return normal(stated.value, stated.u, dof=stated.dof, label=label, id=id, unit=unit)
    bounded = _BOUNDED[stated.distribution]
    return bounded(stated.value, stated.half_width, dof=stated.dof, label=label, id=id, unit=unit)


def digest(*numbers: float) -> str:
    return hashlib.sha256(repr([tidy(n) + 0.0 for n in numbers]).encode()).hexdigest()[:12]


def calibration_key(standard_id: str, *numbers: float, simulated: bool) -> str:
    """Names what is stated of a standard with these numbers, the same wherever it is used.

    A certificate's number is no part of it, since a run may be given that only at issue.
    """
    return f"{'simulated/' if simulated else ''}standard/{standard_id}/{digest(*numbers)}"


def certified_source(asset: Asset, calibration: Calibration, value: Certified) -> Uncertain:
    """A value from a certificate, with the source that runs against it have."""
    if kept := calibration.sources([value]):
        return kept[value.key]
    stated = UncertainValue.model_validate(value.written()).stated()
    key = calibration_key(asset.id, stated.value, stated.u, simulated=is_simulated(asset.id))
    if value != calibration.main_value():
        key += f"/{value.place}"
    return as_source(stated, label=f"{asset.id} certificate", id=key)
