"""What the reader says about a table: the rows that it left out, and what the user should check."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

_MOST_SPANS = 10


class Caution(str):
    """A note about something that may be wrong. A face shows it as a warning."""

    __slots__ = ()


@dataclass(frozen=True)
class Skipped:
    """Rows that are left out for one reason, by the file's own numbers."""

    reason: str
    rows: tuple[int, ...]

    def __str__(self) -> str:
        return f"Skipped {listed(self.rows)}: {self.reason}."

    def as_left_out(self) -> str:
        return f"Left out {counted(self.rows)}: {self.reason}."


def listed(lines: Sequence[int]) -> str:
    """Row numbers in words: "rows 1-3, 7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(lines), lambda p: p[1] - p[0])]
    shown, rest = runs[:_MOST_SPANS], runs[_MOST_SPANS:]
    text = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in shown)
    more = f" and {sum(map(len, rest))} more" if rest else ""
    return f"row{'s' * (len(lines) > 1)} {text}{more}"


def counted(lines: Sequence[int]) -> str:
    """The same with their number: "4 rows (1-3, 7)"."""
    word, _, spans = listed(lines).partition(" ")
    return f"{len(lines)} {word} ({spans})"
