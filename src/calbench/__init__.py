"""Electrical calibration from the wired bench to the certificate."""

from typing import TYPE_CHECKING

from calbench.version import __version__

if TYPE_CHECKING:
    from calbench.api import Laboratory

__all__ = ["Laboratory", "__version__"]


def __getattr__(name: str) -> object:
    """So that importing the package, as `--help` does, imports nothing else."""
    if name != "Laboratory":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from calbench.api import Laboratory

    return Laboratory
