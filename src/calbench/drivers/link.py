"""The conversation with one instrument, kept in step through timeouts, garbage and drops."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeVar

from calbench.drivers.context import Driver
from calbench.drivers.port import DroppedError, Port
from calbench.drivers.replies import queued_error
from calbench.errors import InstrumentError

T = TypeVar("T")
ATTEMPTS = 3
PAUSE = 1.0  # s before another attempt to connect
BRIEF = 4.0  # s to wait for an identity, which takes an idle instrument no time
MOST_STALE = 40  # replies; more than any error queue or output buffer here holds
# "Query interrupted" and "unterminated" are what getting back in step itself leaves behind.
_OUR_OWN = ("-410", "-420")
_ANY_IDENTITY = re.compile(r"[A-Za-z][\w .-]*(,[\w .+*/:-]*){3}", re.ASCII)  # IEEE 488.2


class ReplyError(InstrumentError):
    """One query got no usable reply. The link gets back in step before the next."""

    def __init__(self, message: str, status: Literal["timeout", "garbage"], raw: str = "") -> None:
        super().__init__(message)
        self.status = status
        self.raw = raw


class StrangerError(InstrumentError):
    """Another instrument answers than the one that was there before."""


@dataclass(frozen=True)
class Dialect:
    identify: str = "*IDN?"
    errors: str | None = "SYST:ERR?"  # None where there is no error queue
    parse_error: Callable[[str], str | None] = queued_error
    greeting: tuple[str, ...] = ()  # without which it will not answer
    farewell: tuple[str, ...] = ()
    pause: float = 0.0  # s that it needs after a command


class Link:
    """Nothing is repeated across a drop: DroppedError is raised, and the next use reconnects."""

    def __init__(self, driver: Driver, dialect: Dialect) -> None:
        self.identity = ""
        self.connections = 0  # so far; when it rises, the instrument may have been off
        self.upsets = 0  # replies lost or spoilt so far
        self.port = Port(driver)
        self._driver = driver
        self._dialect = dialect
        self._ready = False  # connected, to the right instrument
        self._in_step = True
        self._stepped_back = False

    def open(self, attempts: int = ATTEMPTS) -> str:
        """Connect and identify, unless that is done. Later it must be the very same instrument."""
        if self._ready and self.port.is_open:
            return self.identity
        self._ready = False
        try:
            self._accept(self._connect(attempts))
        except BaseException:
            self.port.close()
            raise
        self._ready = self._in_step = True
        self.connections += 1
        return self.identity

    def close(self) -> None:
        with suppress(Exception):  # a full disk fails even the transcript
            for command in self._dialect.farewell if self._ready and self.port.is_open else ():
                self.port.send(command)
        self.port.close()

    def write(self, *commands: str) -> None:
        self.open()
        for command in commands:
            self.port.send(command)
            if self._dialect.pause:
                self._driver.context.clock.sleep(self._dialect.pause)

    def shout(self, command: str) -> None:
        """Try a command at once, unchecked: an instrument that cannot answer may still listen."""
        if self.identity:
            with suppress(InstrumentError):
                if not self.port.is_open:
                    self._ready = False
                    self._greet()
                self.port.send(command)

    def ask(self, command: str, parse: Callable[[str], T]) -> T:
        """One query. Raises ReplyError if the reply is missing or cannot be parsed."""
        self.open()
        if not self._in_step:
            self._step_back()
        self._in_step = False  # and so it stays, if anything at all interrupts us
        self.port.send(command)
        reply = self.port.receive()
        for _ in range(MOST_STALE if command != self._dialect.identify else 0):
            if reply != self.identity:
                break
            reply = self.port.receive()
        if reply is None:
            raise self._upset(f"did not answer {command} in {self.port.timeout:g} s.", "timeout")
        try:
            value = parse(reply)
        except ValueError:
            raise self._upset(f'answered {command} with "{reply:.80}".', "garbage", reply) from None
        self._in_step = True
        return value

    def query(self, command: str, parse: Callable[[str], T]) -> T:
        """A query that may safely be repeated, and is, a few times."""
        for _ in range(ATTEMPTS - 1):
            try:
                return self.ask(command, parse)
            except ReplyError:
                continue
        try:
            return self.ask(command, parse)
        except ReplyError as error:
            queued: list[str] = []
            if command != self._dialect.errors:
                with suppress(InstrumentError):
                    queued = self.errors()
            advice = f"It reports {'; '.join(queued)}." if queued else self.port.advice
            raise InstrumentError(f"{error} That was attempt {ATTEMPTS}. {advice}") from error

    def expect_more(self) -> None:
        """The last reply has further lines: have them discarded before the next query."""
        self._in_step = False

    def errors(self) -> list[str]:
        """Empty the error queue, and return what was in it."""
        found: list[str] = []
        if self._dialect.errors is None:
            return found
        for _ in range(MOST_STALE):
            entry = self.query(self._dialect.errors, self._dialect.parse_error)
            if entry is None:
                self._stepped_back = False
                return found
            self._driver.note(f"queued error {entry}")
            if not (self._stepped_back and entry.startswith(_OUR_OWN)):
                found.append(entry)
        raise self._driver.error(f"reports errors without end, such as {entry}. Restart it.")

    def _upset(self, text: str, status: Literal["timeout", "garbage"], raw: str = "") -> ReplyError:
        self.upsets += 1
        return ReplyError(str(self._driver.error(text)), status, raw)

    def _step_back(self) -> None:
        """A late reply would answer the next query: discard everything up to the identity."""
        self._stepped_back = True
        if self._identify(self.identity.__eq__, self.port.timeout, ATTEMPTS) != self.identity:
            raise self.port.dropped("has stopped answering")

    def _identify(self, fits: Callable[[str], bool], patience: float, attempts: int) -> str | None:
        """The identity; failing that, whatever came last, or None after silence."""
        last = None
        for asked in range(1, attempts + 1):
            self.port.send(self._dialect.identify)
            found: list[str] = []
            with self.port.waiting(min(patience if asked == 1 else BRIEF, self.port.timeout)):
                for _ in range(MOST_STALE):
                    # Earlier identity queries may be answered late too, so wait for them all.
                    if len(found) == asked or (reply := self.port.receive()) is None:
                        break
                    last = reply
                    found += [reply] if fits(reply) else []
            if found:
                return found[-1]
        return last

    def _greet(self) -> None:
        self.port.open()
        for command in self._dialect.greeting:
            self.port.send(command)

    def _connect(self, attempts: int) -> str | None:
        # An instrument that was there a moment ago gets time to come back.
        for _ in range(attempts - 1 if self.identity else 0):
            with suppress(DroppedError):
                self._greet()
                return self._identify(self._is_an_identity, BRIEF, attempts)
            self._driver.context.clock.sleep(PAUSE)
        self._greet()
        return self._identify(self._is_an_identity, BRIEF, attempts)

    def _is_an_identity(self, reply: str) -> bool:
        """Another model's counts too: there is no point in waiting for a better one."""
        return self._is_the_model(reply) or bool(_ANY_IDENTITY.fullmatch(reply))

    def _is_the_model(self, reply: str) -> bool:
        clean = reply.isprintable() and "\\x" not in reply
        return clean and bool(re.search(self._driver.sheet.identity or ".", reply, re.IGNORECASE))

    def _accept(self, identity: str | None) -> None:
        driver, serial = self._driver, self._driver.entry.serial
        if identity is None:
            raise driver.error(f"did not answer {self._dialect.identify}. {self.port.advice}")
        if not identity.isprintable() or "\\x" in identity or not identity:
            raise driver.error(f"answers with garbage, {identity!r:.80}. {self.port.advice}")
        if self.identity and identity != self.identity:
            text = f'came back as "{identity:.80}", but was "{self.identity}". Put that one back.'
            raise StrangerError(str(driver.error(text)))
        if not self._is_the_model(identity):
            raise driver.error(
                f'answers "{identity:.80}", which is not a {driver.sheet.name}. '
                "Check the address and the model in the bench."
            )
        if serial and not re.search(rf"(?<!\w){re.escape(serial)}(?!\w)", identity, re.IGNORECASE):
            raise driver.error(
                f'answers "{identity}", without the serial number {serial}. '
                "Connect that instrument, or correct serial in the bench."
            )
        self.identity = identity
