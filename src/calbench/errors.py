"""The ways in which calbench stops. Each message says what happened, where, and what to do."""


class CalbenchError(Exception):
    """A failure that is shown to the user as one message, without a traceback."""

    exit_status = 1


class BadInputError(CalbenchError, ValueError):
    """A file, option or request is wrong. Nothing has been switched on or changed."""

    exit_status = 2


class MeasurementError(CalbenchError):
    """The measurement or a check failed."""


class InstrumentError(MeasurementError):
    """An instrument did not answer, refused a command or reported a fault."""


class ChangedError(InstrumentError):
    """An instrument is no longer as it was set, so the readings since then cannot be used."""

    def __init__(self, message: str, finding: str, channels: frozenset[int] = frozenset()) -> None:
        super().__init__(message)
        self.finding = finding  # without the bus traffic and the advice, as a certificate has it
        self.channels = channels  # of a switch


class StoreError(CalbenchError):
    """The records could not be read or written."""


class StoppedError(CalbenchError):
    """The operator, or a signal, stopped the run."""

    exit_status = 130
