"""A run that is resumed after a long break is at another temperature than the one typed for it."""

from calbench.drivers.hand import ENTRIES
from calbench.errors import StoppedError
from calbench.lab.probes import THERMOMETER_ROLES
from calbench.lab.setup import Setup
from calbench.ports import Prompt
from calbench.results import Notice
from calbench.runner import Station
from calbench.runner.typed import number_in

LONG_BREAK = 4 * 3600.0  # s
FARTHEST = 15.0  # K from the first day; more is a slip, or in °F


def needs_temperature(setup: Setup, pause: float) -> bool:
    """Whether a result rests on a typed temperature that may no longer hold."""
    typed = (
        setup.procedure.corrects_temperature and setup.procedure.conditions.temperature is not None
    )
    return typed and pause > LONG_BREAK and not any(map(setup.fills, THERMOMETER_ROLES))


def ask_temperature(station: Station, before: float) -> float:
    """Today's, in °C. The sources go off first, since the run may have died with one on."""
    station.make_safe()
    why = ""
    for _ in range(ENTRIES):
        text = (
            f"{why}This run was last at {before:g} °C, and has had a long break. Type the "
            "temperature beside the standard now, or nothing if it is the same."
        )
        if not (answer := station.ask(Prompt("query", text, unit="degC")).strip()):
            return before
        if (today := number_in(answer, "degC")) is not None and abs(today - before) <= FARTHEST:
            return today
        why = f'"{answer}" is not a temperature in °C within {FARTHEST:g} K of the last one. '
    raise StoppedError(why.strip())


def not_asked(before: float) -> Notice:
    return Notice(
        "other-day",
        f"The run was resumed after a long break, and is still corrected for {before:g} °C.",
        "Resume with an operator, who is then asked for the temperature; or add a thermometer.",
    )
