"""The values on an asset's certificate, with their points and their sources."""

from calbench.lab.assets import Asset, Calibration, Certified, is_simulated
from calbench.lab.values import UncertainValue
from calbench.results import Point
from calbench.uncertainty import Uncertain


def unit_of(value: Certified) -> str:
    """A certificate's plain ratio is a relative difference of voltages."""
    return "V/V" if value.unit == "1" else value.unit


def point_of(value: Certified) -> Point:
    return Point.of(value.point, value.point_units, measured=unit_of(value))


def at_point(value: Certified, point: Point) -> Certified:
    units = point.unusual_units(unit_of(value))
    return value.model_copy(update={"point": dict(point), "point_units": units or None})


def certified_source(asset: Asset, calibration: Calibration, value: Certified) -> Uncertain:
    """A value from a certificate. A single one has the source that runs against it have."""
    # Here, since it brings in pandas, which most model files do not need.
    from calbench.methods.common.standards import as_source, calibration_key

    if kept := calibration.sources([value]):
        return kept[value.key]
    stated = UncertainValue.model_validate(value.written()).stated()
    key = calibration_key(asset.id, stated.value, stated.u, simulated=is_simulated(asset.id))
    if value != calibration.main_value():
        key += f"/{value.name}/{value.point}"
    return as_source(stated, label=f"{asset.id} certificate", id=key)
