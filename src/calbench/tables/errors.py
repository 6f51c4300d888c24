"""What can be wrong with a table or a quantity."""

from typing import Any


class _Problem(Exception):
    """`code` and `facts` let a caller say in its own words what `advice` says in Python's."""

    def __init__(self, *finding: object, advice: str = "", code: str = "", **facts: object) -> None:
        super().__init__(*finding)
        self.code, self.advice, self.facts = code or "bad-input", advice, facts

    @property
    def finding(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}".rstrip()

    @property
    def apart(self) -> dict[str, Any]:
        """The keywords with which another error hands this one's advice on."""
        return {"advice": self.advice, "code": self.code, **self.facts}


class TableError(_Problem, ValueError):
    """A file cannot be read as it stands. The message names the place and the mend."""


class QuantityError(_Problem, ValueError):
    """A text is not a number with a fitting unit."""


class CellError(_Problem):
    """A fault in one cell of a column. The table adds the file, the row and the column."""

    def __init__(self, index: int, message: str, **apart: Any) -> None:
        super().__init__(message, **apart)
        self.index = index


def quoted(text: object, limit: int = 60) -> str:
    """A user's text for a message: in quotes, short, and free of control characters."""
    whole = str(text)
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in whole[:limit])
    return f'"{shown}…"' if len(whole) > limit else f'"{shown}"'
