"""Puts fakes on loopback sockets or on pseudo-terminals, for any client at all."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import ClassVar, Self

from calbench.errors import BadInputError
from calbench.lab.adapters import adapter_address
from calbench.simulation.assembly import Simulation
from calbench.simulation.fakes.base import Interface
from calbench.simulation.link import Link
from calbench.simulation.prologix import Adapter, AdapterLink

HOST = "127.0.0.1"
_CHUNK = 4096
Connect = Callable[[], Link | AdapterLink]


class _Server:
    """Serves from the moment that it is made, until `close`. `addresses` is by instrument.

    An instrument behind an adapter keeps its address, and `adapters` has the adapter's.
    """

    interface: ClassVar[Interface]

    def __init__(self, simulation: Simulation) -> None:
        self._clock = simulation.clock
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._held = ExitStack()
        # Closing the second of these wakes every thread that waits on the first.
        self._bell, self._ringer = socket.socketpair()
        self._held.enter_context(self._bell)
        world = simulation.world
        on_a_bus = [link.fake for each in world.adapters.values() for link in each.bus.values()]
        try:
            self.addresses = {
                name: world.bench.instruments[name].address or ""
                if fake in on_a_bus
                else self._offer(partial(Link, fake, self.interface))
                for name, fake in world.fakes.items()
            }
            self.adapters = [self._offer_adapter(*each) for each in world.adapters.items()]
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._closing.set()
        self._ringer.close()
        while self._threads:
            self._threads.pop(0).join()
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _offer(self, connect: Connect) -> str:
        raise NotImplementedError

    def _offer_adapter(self, name: str, adapter: Adapter) -> str:
        board, (kind, *place, _) = (
            adapter_address(name).board,
            self._offer(adapter.connect).split("::"),
        )
        if self.interface == "serial":
            return f"PRLGX-ASRL{board}::{kind.removeprefix('ASRL')}::INTFC"
        return f"PRLGX-TCPIP{board}::{'::'.join(place)}::INTFC"

    def _start(self, job: Callable[[], None]) -> None:
        thread = threading.Thread(target=job, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _readable(self, source: socket.socket | int) -> bool:
        """Wait for something to read. False once the server is closing."""
        return self._bell not in select.select([source, self._bell], [], [])[0]

    def _exchange(
        self, link: Link | AdapterLink, data: bytes, send: Callable[[bytes], object]
    ) -> None:
        link.write(data)
        while link.replies:
            reply = link.replies.popleft()
            self._clock.sleep(reply.ready - link.world.time, self._closing.is_set)
            send(reply.data)


class SocketServer(_Server):
    """One ephemeral port per instrument. Any number of clients may connect, in turn or at once."""

    interface = "socket"

    def _offer(self, connect: Connect) -> str:
        listener = self._held.enter_context(socket.create_server((HOST, 0)))
        self._start(lambda: self._accept(listener, connect))
        return f"TCPIP0::{HOST}::{listener.getsockname()[1]}::SOCKET"

    def _accept(self, listener: socket.socket, connect: Connect) -> None:
        clients: list[threading.Thread] = []
        while self._readable(listener):
            with suppress(OSError):
                client = threading.Thread(
                    target=self._converse, args=(listener.accept()[0], connect()), daemon=True
                )
                client.start()
                clients = [*filter(threading.Thread.is_alive, clients), client]
        for client in clients:
            client.join()

    def _converse(self, client: socket.socket, link: Link | AdapterLink) -> None:
        with client, suppress(OSError):  # a client may go at any moment
            client.settimeout(5.0)  # for one that never reads its replies
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not link.dropped and self._readable(client) and (data := client.recv(_CHUNK)):
                if sys.platform == "linux":  # or a query behind a command waits 40 ms
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                self._exchange(link, data, client.sendall)


class PtyServer(_Server):
    """One pseudo-terminal per instrument, which a client takes for a serial port. POSIX only."""

    interface = "serial"

    def _offer(self, connect: Connect) -> str:
        if sys.platform == "win32":
            raise BadInputError("Windows has no pseudo-terminals. Serve on sockets instead.")
        import tty

        ours, theirs = os.openpty()
        for descriptor in (ours, theirs):
            self._held.callback(os.close, descriptor)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._start(lambda: self._converse(ours, connect))
        return f"ASRL{os.ttyname(theirs)}::INSTR"

    def _converse(self, terminal: int, connect: Connect) -> None:
        link = connect()
        while self._readable(terminal):
            with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                self._exchange(link, os.read(terminal, _CHUNK), lambda d: os.write(terminal, d))
            if link.dropped:  # a serial line has no connection to lose, only the message
                link = connect()
