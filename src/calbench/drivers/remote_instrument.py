"""What all programmable instruments share."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from calbench.drivers.context import Driver
from calbench.drivers.link import ATTEMPTS, Dialect, Link
from calbench.drivers.port import DroppedError
from calbench.drivers.read_back import SettingsReader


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
