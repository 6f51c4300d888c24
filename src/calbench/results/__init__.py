"""What an evaluation gives, and how it is written."""

from calbench.results.notices import Notice
from calbench.results.points import Coordinate, FailedPoint, Point

__all__ = ["Coordinate", "FailedPoint", "Notice", "Point"]
