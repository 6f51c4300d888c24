"""The ways in which calbench stops. Each says what happened, where, and what to do."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Protocol, Self


class Advised(Protocol):
    """What was found, and apart from that what to do: an error, a notice or a remark."""

    @property
    def code(self) -> str: ...
    @property
    def finding(self) -> str: ...
    @property
    def advice(self) -> str: ...
    @property
    def facts(self) -> Mapping[str, object]: ...


def worded(said: Advised | str, own: Mapping[str, str] = MappingProxyType({})) -> str:
    """The finding and the advice. `own` has a face's advice by code, with the facts in braces."""
    if isinstance(said, str) and not isinstance(said, Remark):
        return said
    advice = said.advice
    if advice and said.code in own:
        with suppress(KeyError):  # a laboratory's own method may use the code for something else
            advice = own[said.code].format_map(said.facts)
    return " ".join(filter(None, (said.finding, advice)))


class Remark(str):
    """A sentence beside a result or an error, whose advice a face may put in its own words."""

    code: str
    finding: str
    advice: str
    facts: Mapping[str, object]

    def __new__(cls, finding: str, advice: str = "", code: str = "", **facts: object) -> Self:
        self = super().__new__(cls, f"{finding} {advice}".strip())
        self.code, self.finding, self.advice, self.facts = code, finding, advice, facts
        return self


def remarks_on(error: BaseException) -> dict[str, Remark]:
    """The error's notes that have a code, by that code."""
    return {n.code: n for n in getattr(error, "__notes__", ()) if isinstance(n, Remark)}


class CalbenchError(Exception):
    """A failure that is shown to the user as one message, without a traceback.

    `code` and `facts` are for programs. `advice` holds what to do, where the faces differ in that.
    """

    exit_status = 1
    code = "failed"
    advice = ""
    facts: Mapping[str, object] = MappingProxyType({})

    def __init__(self, *finding: object, advice: str = "", code: str = "", **facts: object) -> None:
        super().__init__(*finding)
        self.code, self.advice, self.facts = code or self.code, advice, facts

    @property
    def finding(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        return worded(self)

    def __reduce__(self) -> tuple[object, ...]:
        """So that it crosses between processes, whatever a subclass's __init__ takes."""
        return type(self).__new__, (type(self), *self.args), {**vars(self), "args": self.args}

    @classmethod
    def after(cls, lead: str, cause: Advised) -> Self:
        """Another error with words before it, such as its place. Its code and facts stay."""
        error = cls(f"{lead} {cause.finding}")
        error.code, error.advice, error.facts = cause.code, cause.advice, cause.facts
        return error


class BadInputError(CalbenchError, ValueError):
    """A file, option or request is wrong. Nothing has been switched on or changed."""

    exit_status = 2
    code = "bad-input"


class InvalidKeysError(BadInputError):
    """Keys of the file `where` are wrong. `problems` maps each dotted key to its own message."""

    code = "invalid-keys"

    def __init__(self, where: str, problems: Mapping[str, str]) -> None:
        self.where, self.problems = where, dict(problems)
        lines = (
            f"{where}, {k}: {text}" if k else f"{where}: {text}" for k, text in problems.items()
        )
        super().__init__("\n".join(lines), file=where, keys=tuple(problems))


class MeasurementError(CalbenchError):
    """The measurement or a check failed."""

    code = "measurement"


class InstrumentError(MeasurementError):
    """An instrument did not answer, refused a command or reported a fault."""

    code = "instrument"


class ChangedError(InstrumentError):
    """An instrument is no longer as it was set, so the readings since then cannot be used."""

    code = "setting-changed"

    def __init__(self, message: str, reason: str, channels: frozenset[int] = frozenset()) -> None:
        super().__init__(message)
        self.reason = reason  # without the bus traffic and the advice, as a certificate has it
        self.channels = channels  # of a switch


class UnsafeError(MeasurementError):
    """A source could not be confirmed off."""

    code = "source-on"

    def __init__(self, problems: Iterable[str]) -> None:
        super().__init__(
            "DANGER: A SOURCE MAY STILL BE ON. Switch it off at its front panel before you touch "
            "the bench.\n" + "\n".join(problems)
        )


class StoreError(CalbenchError):
    """The records could not be read or written."""

    code = "records"


class StoppedError(CalbenchError):
    """The operator, or a signal, stopped the run."""

    exit_status = 130
    code = "stopped"
