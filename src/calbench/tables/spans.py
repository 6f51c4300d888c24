"""Rows as a user names them: 14, "10-20", or "3, 7, 10-20"."""

import re
from collections.abc import Iterable, Iterator
from numbers import Integral

from calbench.tables.errors import TableError, quoted

Rows = int | str | Iterable[int | str | range]
_SPAN = re.compile(r"(\d{1,9})(?:(-|–|\.\.|:)(\d{1,9})?)?", re.ASCII)


def spans(given: Rows, last: int) -> Iterator[range]:
    """`last` is the file's last row, at which a span such as "10-" ends."""
    for each in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if isinstance(each, range):
            yield each
        elif isinstance(each, Integral) and not isinstance(each, bool):
            yield range(int(each), int(each) + 1)
        else:
            for text in re.findall(r"[^,;\s]+", re.sub(r"\s*(-|–|\.\.|:)\s*", r"\1", str(each))):
                match = _SPAN.fullmatch(text)
                if match is None or int(match[3] or match[1]) < int(match[1]):
                    raise TableError(
                        f"{quoted(text)} is not a row such as 14, or rows such as 10-20."
                    )
                end = min(int(match[3] or last), last) if match[2] else 0
                yield range(int(match[1]), max(end, int(match[1])) + 1)


def row_numbers(given: Rows, last: int) -> set[int]:
    return {row for span in spans(given, last) for row in span}
