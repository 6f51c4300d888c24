"""What an evaluation gives, and how it is written."""

from calbench.results.model import RULES_REVISION, Result, RunResult
from calbench.results.notices import Notice
from calbench.results.points import Coordinate, FailedPoint, Point

__all__ = ["RULES_REVISION", "Coordinate", "FailedPoint", "Notice", "Point", "Result", "RunResult"]
