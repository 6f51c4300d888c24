"""The values on an asset's certificate, with their points and their sources."""

from calbench.lab.assets import Certified
from calbench.lab.sources import certified_source as certified_source
from calbench.results import Point


def unit_of(value: Certified) -> str:
    """A plain ratio is a relative difference of voltages, if its point or its name shows that."""
    of_voltages = value.name == "delta" or value.point.keys() & {"voltage", "range", "frequency"}
    return "V/V" if value.unit == "1" and of_voltages else value.unit


def point_of(value: Certified) -> Point:
    return Point.of(value.point, value.point_units, measured=unit_of(value))


def at_point(value: Certified, point: Point) -> Certified:
    units = point.unusual_units(unit_of(value))
    return value.model_copy(update={"point": dict(point), "point_units": units or None})
