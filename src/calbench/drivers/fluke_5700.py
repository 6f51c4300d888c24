"""The Fluke 5700A, 5720A and 5730A calibrators."""

from contextlib import suppress

from calbench.drivers.link import Dialect, ReplyError
from calbench.drivers.remote import RemoteSource
from calbench.drivers.replies import exact, integer, number, numbers
from calbench.lab.datasheet import Range
from calbench.ports import UNITS, Drive
from calbench.tables import format_quantity

OPERATE = 1 << 0  # bits of ISR?
MODIFIERS = 0b101110  # external guard, external sense, boost and range lock
REMOTE = 1 << 11
SETTLED = 1 << 12
LONGEST_SETTLING = 45  # s
POLL_TIME = 0.5  # s
HIGH_VOLTAGE = 22.0  # V
# After STBY, ISR? may say "operate" for another second. *WAI lets it finish first.
_STATUS = "*WAI;ISR?"


def _fault(reply: str) -> str | None:
    return str(code) if (code := integer(reply)) else None


def _output(reply: str) -> tuple[float, str, float]:
    level, unit, frequency = reply.split(",")
    return number(level), unit.strip(), number(frequency)


def _drops_to_standby(before: Drive, drive: Drive) -> bool:
    """It does so by itself at a new function, and at a rise through 22 V."""
    rises = abs(before.level) < HIGH_VOLTAGE <= abs(drive.level)
    return rises or drive.function != before.function


class Fluke5700(RemoteSource):
    OFF = "STBY"
    TIME_TO_GO_OFF = 10.0
    WHY_OFF = "Did it trip on an overload, or was its STBY key pressed?"

    _modifiers: int | None = None  # as they were when it first operated

    def dialect(self) -> Dialect:
        if not self.on_serial_port or self.context.only_looking:
            return Dialect(errors="FAULT?", parse_error=_fault)
        return Dialect(
            errors="FAULT?",
            parse_error=_fault,
            greeting=("REMOTE", "SP_SET COMP"),
            farewell=("LOCAL",),
        )

    def errors(self) -> list[str]:
        return [self._explained(code) for code in self.link.errors()]

    def take_control(self) -> None:
        """Out of remote it ignores STBY. GPIB sees to that itself, and there REMOTE is a fault."""
        if not (self.entry.address or "").upper().startswith("GPIB") and not self._isr() & REMOTE:
            self.link.write("REMOTE", self.OFF)

    def initialise(self) -> None:
        self.errors()
        self._modifiers = None
        limits = self._limits()
        self.send("*RST", "*CLS")
        if self._limits() != limits:  # the lab set them to protect something
            high_v, low_v, high_a, low_a = map(exact, limits)
            self.send(f"LIMIT {high_v} V, {low_v} V", f"LIMIT {high_a} A, {low_a} A")
            if self._limits() != limits:
                raise self.error("lost its output limits on reset. Set them again at its panel.")

    def put_out(self, drive: Drive, scale: Range, before: Drive | None) -> None:
        if drive.limit is not None and before is None:
            self.note("has no adjustable compliance: its own protection stands in for the limit")
        # Always with the frequency, or the last one would persist. `send` also empties the fault
        # queue, without which OPER is silently ignored from 22 V up.
        command = f"OUT {exact(drive.level)} {UNITS[drive.function]}, {exact(drive.frequency)} HZ"
        drops = before is not None and _drops_to_standby(before, drive)
        if drops:
            self.interrupt(command)
            self.send()
        else:
            self.send(command)
        self._expect_setting(drive)
        self._expect_modifiers()
        if before is None or drops:
            self.switch_on("OPER")
        self._settle()

    def is_on(self) -> bool:
        return bool(self.link.query(_STATUS, integer) & OPERATE)

    def was_on_before(self, command: str) -> bool:
        return bool(self.link.ask(f"{_STATUS};{command}", integer) & OPERATE)

    def verify(self, drive: Drive) -> None:
        self._expect_setting(drive)
        self._expect_modifiers()

    def _expect_modifiers(self) -> None:
        found = self._isr() & MODIFIERS
        if self._modifiers not in (None, found):
            raise self.error(
                "was changed during the run: its external guard, external sense, boost or range "
                "lock. Did someone use its panel?"
            )
        self._modifiers = found

    def _expect_setting(self, drive: Drive) -> None:
        level, unit, frequency = self.link.query("OUT?", _output)
        # Frequency is set to four or five digits.
        if unit != UNITS[drive.function] or abs(frequency - drive.frequency) > 1e-3 * frequency:
            raise self.error(
                f"is set to {level:g} {unit} at {format_quantity(frequency, 'Hz')}, "
                "which is not what was sent. Did someone use its panel?"
            )
        self.expect_level(drive, level)

    def _settle(self) -> None:
        """By polling: *OPC? would keep it from hearing STBY until it had settled."""
        for _ in range(round(LONGEST_SETTLING / POLL_TIME)):
            self.context.clock.sleep(POLL_TIME)  # first, since the bit is stale for a moment
            status = self._isr()
            if status & SETTLED or not status & OPERATE:
                self.send()  # a trip while it settled is in the fault queue
                return
        raise self.error(f"has not settled in {LONGEST_SETTLING} s. Is the load too heavy?")

    def _isr(self) -> int:
        return self.link.query("ISR?", integer)

    def _limits(self) -> list[float]:
        return self.link.query("LIMIT?", lambda reply: numbers(reply, 4))

    def _explained(self, code: str) -> str:
        with suppress(ReplyError):
            return f"fault {code}, {self.link.ask(f'EXPLAIN? {code}', str)}"
        return f"fault {code}"
