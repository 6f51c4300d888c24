"""The classes that the driver of a programmable instrument builds on."""

from calbench.drivers.remote_instrument import Remote
from calbench.drivers.remote_meter import RemoteMeter
from calbench.drivers.remote_source import RemoteSource

__all__ = ["Remote", "RemoteMeter", "RemoteSource"]
