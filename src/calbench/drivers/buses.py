"""The ways to a bench's instruments, direct or through adapters, and the lock of each."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calbench.drivers.visa import canonical_address
from calbench.lab.adapters import behind
from calbench.lab.bench import Bench

if TYPE_CHECKING:
    from calbench.drivers.prologix import Adapter


class Buses:
    """Opens resources as a resource manager does, and knows the bench's adapters too."""

    def __init__(self, bench: Bench, manager: Callable[[], Any]) -> None:
        self._names, self._manager = bench.adapters, manager
        self._adapters: dict[str, Adapter] = {}

    def manager(self) -> Any:
        plain = self._manager()  # here, so that a back end that does not load says so itself
        return self if self._names else plain

    def open_resource(self, address: str, **options: Any) -> Any:
        if (served := behind(self._names, address)) is None:
            return self._manager().open_resource(address, **options)
        from calbench.drivers.prologix import Adapter

        adapter, gpib = served
        shared = self._adapters.setdefault(adapter.name, Adapter(adapter, self._manager))
        return shared.instrument(gpib)

    def close(self) -> None:
        for adapter in self._adapters.values():
            adapter.close()


def lock_file(bench: Bench, address: str) -> Path:
    """Held by whoever uses the instrument. An adapter serves one program, so it has one lock."""
    served = behind(bench.adapters, address)
    way = canonical_address(served[0].link if served else address)
    digest = hashlib.sha256(way.upper().encode()).hexdigest()[:24]
    return Path(tempfile.gettempdir()) / f"calbench-{digest}.lock"
