"""Where a result holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

# Names that say their own unit. A point that is given as plain numbers has no other way to.
UNIT_BY_NAME = {"voltage": "V", "frequency": "Hz", "current": "A", "resistance": "ohm"}


class Coordinate(NamedTuple):
    name: str
    value: float | str  # a number is in the coherent SI unit; a function or a stage is text
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Point(Mapping[str, float | str]):
    """Coordinates with their units. It reads as a mapping of their names to their values."""

    coordinates: tuple[Coordinate, ...] = ()

    @classmethod
    def of(
        cls,
        values: Mapping[str, float | str],
        units: Mapping[str, str] | None = None,
        *,
        measured: str = "V/V",
    ) -> Self:
        """Point.of({"function": "capacitance", "range": 1e-6}, {"range": "F"}).

        Where `units` is silent the name decides, and a range is in the unit that is `measured`.
        Of a ratio, such as an AC-DC difference, it is the range of the point's level.
        """
        above, _, below = measured.partition("/")
        if measured in ("", "1") or above == below:
            levels = (UNIT_BY_NAME[n] for n in values if n in ("current", "resistance"))
            measured = next(levels, "V" if "voltage" in values else below)
        given = values.units if isinstance(values, Point) else {}
        known = {**UNIT_BY_NAME, "range": measured, **given, **(units or {})}
        return cls(
            tuple(
                Coordinate(name, at, "" if isinstance(at, str) else known.get(name, ""))
                for name, at in values.items()
            )
        )

    @property
    def units(self) -> dict[str, str]:
        """Of the coordinates that are numbers."""
        return {c.name: c.unit for c in self.coordinates if not isinstance(c.value, str)}

    def unusual_units(self, measured: str = "V/V") -> dict[str, str]:
        """Those that `of` has to be told. Only they need to be stored beside the values."""
        usual = Point.of(dict(self), measured=measured).units
        return {name: unit for name, unit in self.units.items() if unit != usual[name]}

    def number(self, name: str) -> float:
        return float(self[name])

    def without(self, *names: str) -> Self:
        return type(self)(tuple(c for c in self.coordinates if c.name not in names))

    def __getitem__(self, name: str) -> float | str:
        for coordinate in self.coordinates:
            if coordinate.name == name:
                return coordinate.value
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return (coordinate.name for coordinate in self.coordinates)

    def __len__(self) -> int:
        return len(self.coordinates)

    def __eq__(self, other: object) -> bool:
        same_units = not isinstance(other, Point) or self.units == other.units
        return isinstance(other, Mapping) and same_units and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(frozenset(self.coordinates))


@dataclass(frozen=True)
class FailedPoint:
    """A point of the plan that has no result."""

    point: Point
    reason: str

    def to_json(self) -> dict[str, object]:
        units = {"point_units": self.point.unusual_units()} if self.point.unusual_units() else {}
        return {"point": dict(self.point), **units, "reason": self.reason}
