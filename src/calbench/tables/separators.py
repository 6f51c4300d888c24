"""Which character separates the cells of a text file.

The lines of data decide. Cut at the right character they fall into whole numbers and times, and
cut at a wrong one into scraps such as "5;2".
"""

import csv
import math
import re
from collections.abc import Iterator
from itertools import groupby
from operator import methodcaller
from typing import NamedTuple

from calbench.tables.cells import is_comment, is_data, is_number, is_value, known_unit, trimmed
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import Row

_SAMPLE = 300  # Lines from each end of the file.
# Two spaces stand for aligned columns whose cells hold single spaces.
_ALIGNED, _ONE_COLUMN = "  ", ""
# On a tie the earlier wins: in "1,5;2,5" the commas are decimal marks.
_SEPARATORS = ("\t", ";", "|", ",", _ALIGNED, " ", _ONE_COLUMN)
_NUMBER_FIRST = re.compile(r'[\s"|]*[-+−]?[.,]?[0-9]')
_GROUPED_BY_SPACE = re.compile(r"\d+ \d{3}")

# Between spaces, a bracketed unit stays with its name, and a time with its date unless the header
# has a name for each.
_STAMP = r"\d+[-/.]\d+[-/.]\d+ \d+:\d\S*(?: [AP]M\b)?|"
_WORD, _WORD_OR_STAMP = (
    re.compile(rf'"([^"]*)"|({stamp}\d+:\d\S* [AP]M\b|(?:^# )?\S+(?: [\[(][^\])]*[\])])?)')
    for stamp in ("", _STAMP)
)
_DATE_THEN_TIME = re.compile(r"(?i)(?:^|\s)(?:date|datum)\s+(?:time|zeit|uhrzeit)\s+[^\W\d]")


def split_lines(lines: list[str], separator: str) -> Iterator[Row]:
    if not separator:
        return zip(map(_unquoted, lines) if '"' in "".join(lines) else lines)
    if separator == "  ":
        return (tuple(re.split(r"\s{2,}|\t", line.strip())) for line in lines)
    if separator == " ":
        word = _WORD if any(map(_DATE_THEN_TIME.search, lines[:_SAMPLE])) else _WORD_OR_STAMP
        return (tuple([a or b for a, b in word.findall(line)]) for line in lines)
    return map(tuple, map(methodcaller("split", separator), lines))


def _unquoted(line: str) -> str:
    return line.strip()[1:-1] if '"' in line and re.fullmatch(r'\s*"[^"]*"\s*', line) else line


class _Merit(NamedTuple):
    """Of a separator. The first field that differs decides."""

    whole: float  # Summed over the lines: the share of cells with digits that are values.
    plain: float  # The same, less any "5 160", which a wrong cut leaves of "297,5 160,4".
    fits_header: bool  # Only aligned columns can fail this.


def find_separator(lines: list[str], decimal: str | None) -> str:
    ends = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    sample = [line[:2000].strip(" ") for line in ends if line.strip() and not is_comment((line,))]
    data = _lines_of_data(sample)
    # A log may have many lines of events, so a quarter of the lines is enough.
    usual = [s for s in _SEPARATORS if 4 * sum(s in sample[i] for i in data) >= len(data)]
    rows = {separator: _rows(sample, separator) for separator in usual}
    best = max(usual, key=lambda separator: _merit(separator, rows[separator], data))
    if best == " " and not any(sum(map(is_value, row)) * 3 >= len(row) for row in rows[best]):
        return usual[0] if len(usual) > 2 else _ONE_COLUMN  # Words, with a number here and there.
    if best in (",", " ") and _one_column(sample, rows[best], best, decimal):
        return _ONE_COLUMN
    return best


def _lines_of_data(sample: list[str]) -> list[int]:
    """The longest run of lines that begin with a number. Failing that, the later half."""
    later = list(range(len(sample) // 2, len(sample)))
    runs = groupby(range(len(sample)), lambda index: bool(_NUMBER_FIRST.match(sample[index])))
    longest = max(reversed([list(run) for numbered, run in runs if numbered]), key=len, default=[])
    # A title or two, such as a date, may begin with a number too.
    return longest if len(longest) > 2 or set(longest) & set(later) else later


def _rows(lines: list[str], separator: str) -> list[Row]:
    if not separator.strip(" "):
        return [trimmed(row) for row in split_lines(lines, separator)]
    return [
        trimmed(tuple(next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
        for line in lines
    ]


def _merit(separator: str, rows: list[Row], data: list[int]) -> _Merit:
    whole, plain = [], []
    for index in data:
        if cells := [p for c in rows[index] for p in c.split("±") if re.search("[0-9]", p)]:
            values = list(filter(is_value, cells))
            whole.append(len(values) / len(cells))
            plain.append(sum(not _GROUPED_BY_SPACE.fullmatch(c) for c in values) / len(cells))
    headers = (row for row in rows if len(row) == len(rows[-1]) and not any(map(is_data, row)))
    return _Merit(math.fsum(whole), math.fsum(plain), separator != _ALIGNED or any(headers))


def _one_column(sample: list[str], rows: list[Row], separator: str, decimal: str | None) -> bool:
    """Whether lines such as "1,5" or "10 000" are one number each, and not two cells."""
    data = [index for index, row in enumerate(rows) if row and is_data(row[0])]
    whole = [index for index in data if is_number(sample[index])]
    if 2 * len(whole) <= len(data):
        return False
    if separator == " " and known_unit(rows[whole[0]][-1]) and rows[whole[0]][-1] != "1":
        return True
    first = min(set(whole).intersection(index - 1 for index in data), default=whole[0])
    first = max(index for index in data if index <= first and index - 1 not in data)
    if first > 0:
        above = rows[first - 1]
        unit_follows = len(above) == 2 and ", " in sample[first - 1] and known_unit(above[1])
        return len(above) != max(len(rows[index]) for index in whole) or bool(unit_follows)
    if separator == "," and decimal is None:
        raise TableError(
            f"{quoted(sample[whole[0]])} could be one number with a decimal comma, or two columns.",
            advice='Add a header row, or give decimal="," or decimal=".".',
            code="one-number-or-two",
        )
    return decimal == "," if separator == "," else all(len(rows[i]) < 2 for i in whole)
