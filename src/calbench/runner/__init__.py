"""Executes a method on a bench: safety, prompts, progress and resuming."""

from calbench.runner.checks import checked_plan, require_roles
from calbench.runner.control import Control, Listener, Progress, Surroundings
from calbench.runner.execution import execute
from calbench.runner.station import Station

__all__ = [
    "Control",
    "Listener",
    "Progress",
    "Station",
    "Surroundings",
    "checked_plan",
    "execute",
    "require_roles",
]
