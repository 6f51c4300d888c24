"""Instruments in their roles: programmable ones through pyvisa, and those worked by hand."""

from calbench.drivers.buses import Buses, lock_file
from calbench.drivers.context import Context
from calbench.drivers.registry import make_driver
from calbench.drivers.visa import canonical_address, resource_manager

__all__ = ["Buses", "Context", "canonical_address", "lock_file", "make_driver", "resource_manager"]
