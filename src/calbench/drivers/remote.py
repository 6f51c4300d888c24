"""What all programmable instruments share, then all meters, then all sources."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

from calbench.drivers.context import Driver
from calbench.drivers.link import ATTEMPTS, Dialect, Link, ReplyError, StrangerError
from calbench.drivers.port import DroppedError
from calbench.drivers.read_back import ReadBack, SettingsReader
from calbench.drivers.replies import NOT_A_NUMBER, OVERLOAD, Form, number
from calbench.drivers.roles import Reading
from calbench.errors import InstrumentError
from calbench.lab.datasheet import Range
from calbench.ports import UNITS, Drive, MeterSetting
from calbench.tables import format_quantity

# Where a method states no limit: 10 V is safe to touch, and 0.1 A spares most standards.
DEFAULT_LIMIT = {"dc_current": 10.0, "dc_voltage": 0.1, "ac_voltage": 0.1}


class Remote(Driver):
    """An instrument behind a link."""

    def dialect(self) -> Dialect:
        return Dialect()

    @cached_property
    def link(self) -> Link:
        return Link(self, self.dialect())

    @cached_property
    def settings_reader(self) -> SettingsReader:
        return SettingsReader(self.link)

    @property
    def on_serial_port(self) -> bool:
        return (self.entry.address or "").upper().startswith("ASRL")

    def open(self) -> str:
        return self.link.open()

    def close(self) -> None:
        self.link.close()

    def errors(self) -> list[str]:
        return self.link.errors()

    def send(self, *commands: str) -> None:
        """Send commands, and raise if the error queue then holds anything, or may have."""
        # pyserial does not heed DTR/DSR on Linux, so a burst would overrun the input buffer.
        if commands[1:] and self.on_serial_port and self.sheet.link.flow_control == "dtr_dsr":
            for command in commands:
                self.send(command)
            return
        for _ in range(ATTEMPTS):
            upsets = self.link.upsets
            self.link.write(*commands)
            if errors := self.errors():
                after = f" after {'; '.join(commands)}" if commands else ""
                raise self.error(f"reports {'; '.join(errors)}{after}. See its manual.")
            if self.link.upsets == upsets:  # else the lost reply may have been the refusal
                return
        raise self.error(f"keeps losing replies. {self.link.port.advice}")

    def despite_drops(self, action: Callable[[], None]) -> None:
        """Do something that may safely start over on a new connection."""
        for _ in range(ATTEMPTS - 1):
            with suppress(DroppedError):
                return action()
            self.link.open()
        return action()


class RemoteMeter(Remote, ABC):
    """A meter says how to initialise, select and trigger. Recovery is done here, once."""

    _setting: MeterSetting | None = None
    _top = 0.0
    _selected: tuple[str, float] | None = None
    _known: tuple[int, int] | None = None  # the link's counts when the meter's state was sure
    _sent: dict[str, str]
    _form = Form("")
    _has_read = False  # since its settings were last read back
    _changes: tuple[str, ...] = ()  # found, and not yet reported

    @cached_property
    def _forms(self) -> dict[tuple[str, float], Form]:
        return {}

    @abstractmethod
    def initialise(self) -> None:
        """Reset the meter, and prepare it for single readings."""

    @abstractmethod
    def commands(self, setting: MeterSetting) -> tuple[list[str], list[str]]:
        """Those that select the function, and those sent only if their header's value changes."""

    @abstractmethod
    def measure(self) -> Reading:
        """Trigger one reading, with `link.ask`."""

    def read_backs(self, setting: MeterSetting) -> Sequence[ReadBack]:
        """The settings that a result depends on, and how to ask for each."""
        return ()

    def longest(self, setting: MeterSetting) -> float:
        """The most seconds that a reading may take."""
        return 2 * self.sheet.seconds_to_read(setting)

    def reset(self) -> None:
        self._setting = self._known = None
        self._has_read, self._changes = False, ()
        self.despite_drops(self._prepare)

    def configure(self, setting: MeterSetting) -> None:
        if setting == self._setting and self._is_known():
            return
        scale = self.range_to_measure(setting)
        self._look_back()
        self._setting, self._top = setting, scale.top
        self._form = self._forms.setdefault(
            (setting.function, setting.range), Form(self.sheet.reply)
        )
        try:
            self.despite_drops(self._prepare)
        except BaseException:
            self._setting = self._known = None
            raise

    def read(self, what: str) -> Reading:
        if self._setting is None:
            raise self.error(f"was asked for {what} before it was configured.")
        if not self._is_known():
            self._look_back()
            self.despite_drops(self._prepare)
        reading, self._has_read = Reading(None, "timeout"), True
        try:
            try:
                reading = self.measure()
            except ReplyError as error:
                reading = Reading(None, error.status, error.raw)
            doubts = self.errors()
        except DroppedError:
            doubts = ["the connection dropped"]
        if not doubts and self._is_known():
            return reading
        # It may have been switched off and on, or touched: take nothing for granted.
        self._look_back()
        self._known = None
        self.despite_drops(self._prepare)
        status = "invalid" if reading.status == "ok" else reading.status
        if reading.status == "ok" and not doubts:
            doubts = ["its error queue could not be read"]
        remark = f" [{'; '.join(doubts)}]" if doubts else ""
        return Reading(reading.value, status, f"{reading.raw}{remark}".strip())

    def confirm(self) -> None:
        self._look_back()
        changes, self._changes = self._changes, ()
        if changes:
            raise self.changed(
                f"was changed during the run: {'; '.join(dict.fromkeys(changes))}. "
                "Was it switched off and on, or did someone or another program use it?"
            )

    def unwatched(self) -> list[str]:
        if self._setting is not None and not self.read_backs(self._setting):
            return ["any setting"]
        return list(dict.fromkeys(self.settings_reader.unanswered.values()))

    def judged(self, reply: str) -> Reading:
        """A reply of one bare number, as a reading."""
        value = number(reply)
        if abs(value) >= OVERLOAD:
            return Reading(None, "invalid" if value == NOT_A_NUMBER else "overload", reply)
        self._form.require(reply)
        if abs(value) > 1.05 * self._top:
            self._known = None
            return Reading(value, "invalid", f"{reply} [beyond the range that was locked]")
        return Reading(value, "ok", reply)

    def _is_known(self) -> bool:
        return self._known == (self.link.connections, self.link.upsets) and self.link.port.is_open

    def _look_back(self) -> None:
        """Before settings are sent again, which would hide it: did the readings have them?"""
        if self._has_read:
            self.despite_drops(self._note_changes)
            self._has_read = False

    def _note_changes(self) -> None:
        if found := self._differences():
            self._changes, self._known = (*self._changes, *found), None

    def _differences(self) -> list[str]:
        if (setting := self._setting) is None:
            return []
        return self.settings_reader.differences(self.read_backs(setting), setting)

    def _prepare(self) -> None:
        """Bring the meter to the wanted setting, and read that back."""
        self._set()
        if self._differences():
            self._known = None
            self._set()
            if found := self._differences():
                raise self.error(
                    f"does not keep the settings that it is sent: {'; '.join(found)}. Check its "
                    "front panel, and that no other program uses it."
                )

    def _set(self) -> None:
        """Send only what it does not have already."""
        self.link.open()
        counts = (self.link.connections, self.link.upsets)
        if not self._is_known():
            self._selected, self._sent = None, {}
            self.initialise()
        if (setting := self._setting) is not None:
            nplc = self.sheet.integration(setting.nplc)
            select, settings = self.commands(setting)
            if (setting.function, nplc) == self._selected:
                select = []
            else:
                self._sent = {}
                if nplc < setting.nplc:
                    self.note(f"integrates over {nplc:g} line cycles, its longest")
            changed = [c for c in settings if self._sent.get(c.partition(" ")[0]) != c]
            self.link.port.wait(self.sheet.link.timeout + self.longest(setting))
            if select or changed:
                self.send(*select, *changed)
            self._selected = (setting.function, nplc)
            self._sent |= {command.partition(" ")[0]: command for command in changed}
        self._known = counts


class RemoteSource(Remote, ABC):
    """A source is never quietly set up again while live: if its state is in doubt, we stop.

    An output that went off by anything but our command stays off.
    """

    OFF: str  # the command that switches the output off
    TIME_TO_GO_OFF = 1.0  # s
    WHY_OFF = "Did it trip, or was its output key pressed?"

    _connection = 0  # of the link, at the last reset; 0 if a reset is due
    _live = False

    @cached_property
    def applied(self) -> dict[int, Drive]:
        """What each live channel puts out. Empty while the output is off."""
        return {}

    @abstractmethod
    def initialise(self) -> None:
        """Reset the source, whose output is off."""

    @abstractmethod
    def put_out(self, drive: Drive, scale: Range, before: Drive | None) -> None:
        """Go from `before` (None if off) to `drive`, never through a larger output than either."""

    @abstractmethod
    def is_on(self) -> bool: ...

    @abstractmethod
    def verify(self, drive: Drive) -> None:
        """Raise if the live output is not regulating at `drive`."""

    def reset(self) -> None:
        self._connection = 0
        self.standby()
        self.despite_drops(self.initialise)
        self._connection = self.link.connections

    def apply(self, drive: Drive) -> None:
        scale = self.range_to_drive(drive)
        if self._live:
            self._stop_if_in_doubt()
            self.send()  # a trip says why it is off
            self._expect_on(self.is_on())
        elif self._connection != self.link.connections or not self._is_connected():
            self.reset()
        channel, was_live = self.channel_of(drive), self._live
        self._live = True
        try:
            self.put_out(drive, scale, self.applied.get(channel))
            if not self.is_on():
                what = "has switched its output off" if was_live else "did not switch its output on"
                raise self.error(f"{what}. {self.WHY_OFF}")
        except BaseException:
            self._connection = 0
            raise
        self.applied[channel] = drive

    def check(self) -> None:
        if not self._live:
            self.despite_drops(self._expect_off)
            return
        self._stop_if_in_doubt()
        self.send()
        self._expect_on(self.is_on())
        for drive in self.applied.values():
            self.verify(drive)

    def rest(self) -> None:
        if self._live:
            self._stop_if_in_doubt()
            self.interrupt(self.OFF)

    def cut(self) -> None:
        self.link.shout(self.OFF)

    def cut_if_it_is(self, identity: str, patience: float) -> None:
        """Take over from a run that has died. A source that is silent is told all the same."""
        self.link.identity = identity
        with self.link.port.waiting(patience):
            try:
                self.link.open(attempts=1)
            except StrangerError:
                raise
            except InstrumentError as error:
                self.note(f"is told to go off unidentified: {error}")
        self.cut()

    def standby(self) -> None:
        failure = None
        for _ in range(ATTEMPTS):
            if failure is not None or not self.link.port.is_open:
                self.cut()
            try:
                if self._switch_off():
                    self._live = False
                    self.applied.clear()
                    return
                failure = self.error("still reports its output on.")
            except InstrumentError as error:
                failure = error
        raise InstrumentError(f"{failure} ITS OUTPUT MAY STILL BE ON: switch it off by hand.")

    def take_control(self) -> None:
        """Whatever it needs before it will obey OFF."""

    def was_on_before(self, command: str) -> bool:
        """Send a command, and say whether the output was on just before it.

        Where both fit in one message, a driver sends them so: then no key can come between.
        """
        was_on = self.is_on()
        self.link.write(command)
        return was_on

    def interrupt(self, command: str) -> None:
        """Send a command that may take a live output off. Raise if it was off already."""
        self._expect_on(self.was_on_before(command))

    def switch_on(self, command: str) -> None:
        """Never repeated: while a reply was awaited, someone may have switched it off again."""
        self.link.write(command)
        self.send()

    def expect_settings(self, drive: Drive, *wanted: ReadBack) -> None:
        if found := self.settings_reader.differences(wanted, drive):
            raise self.error(
                f"was changed during the run: {'; '.join(found)}. Did someone use its panel?"
            )

    def channel_of(self, drive: Drive) -> int:
        return drive.channel or (self.sheet.channels or (1,))[0]

    def limit_of(self, drive: Drive) -> float:
        return DEFAULT_LIMIT[drive.function] if drive.limit is None else drive.limit

    def limited(self, drive: Drive) -> InstrumentError:
        """The error for an output that is held at its limit."""
        limit = self.limit_of(drive)
        if drive.function == "dc_current":
            return self.error(
                f"is in compliance at {format_quantity(limit, 'V')}. Is the circuit open?"
            )
        return self.error(
            f"is in compliance at its current limit of {format_quantity(limit, 'A')}. "
            "Is the circuit shorted?"
        )

    def expect_level(self, drive: Drive, found: float) -> None:
        """Raise unless a setpoint that was read back is the one sent, but for rounding."""
        step = self.range_to_drive(drive).resolution
        if abs(found - drive.level) > step + 1e-6 * abs(drive.level):
            have, want = (format_quantity(v, UNITS[drive.function]) for v in (found, drive.level))
            raise self.error(f"is set to {have}, not {want}. Did someone use its panel?")

    def _expect_on(self, is_on: bool) -> None:
        if not is_on:
            raise self.error(f"has switched its output off. {self.WHY_OFF}")

    def _expect_off(self) -> None:
        self.send()
        if self.is_on():
            raise self.error(
                "has its output on, though it was switched off. Was its output key pressed?"
            )

    def _is_connected(self) -> bool:
        return self._connection > 0 and self.link.port.is_open

    def _stop_if_in_doubt(self) -> None:
        if self._connection != self.link.connections or not self._is_connected():
            raise self.error("may have lost its settings after a fault, so its output is unknown.")

    def _switch_off(self) -> bool:
        self.link.write(self.OFF)
        self.take_control()
        for _ in range(round(self.TIME_TO_GO_OFF / 0.25)):
            if not self.is_on():
                return True
            self.context.clock.sleep(0.25)
        return not self.is_on()
