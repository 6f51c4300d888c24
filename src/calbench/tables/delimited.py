"""Text files: which character separates the cells, and the rows that it gives."""

import csv
import re
from collections.abc import Iterator

from calbench.tables.cells import is_comment, is_data, is_number, is_value, known_unit, trimmed
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import MAX_COLUMNS, Grid, Row, check_size

_SAMPLE = 300  # Lines from each end of the file that settle the separator.
_LONGEST_LINE = 100 * MAX_COLUMNS

# On a tie the earlier wins: in "1,5;2,5" the commas are decimal marks. The empty one is a single
# column, and two spaces stand for aligned columns whose cells hold single spaces.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ", "")
_NUMBER_FIRST = re.compile(r'[\s"|]*[-+−]?[.,]?[0-9]')

# Between spaces, a time stays with its date and a bracketed unit with its name.
_WORD = re.compile(
    r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\d\S*(?: [AP]M\b)?|(?:^# )?\S+(?: [\[(][^\])]*[\])])?)'
)


def split_text(text: str, decimal: str | None) -> Grid:
    """Cut a text into rows and cells."""
    check_size(rows=text.count("\n") - 1)
    lines = text.rstrip("\x1a").removesuffix("\n").split("\n")  # DOS loggers end with Ctrl-Z.
    if max(map(len, lines)) > _LONGEST_LINE:
        raise TableError(f"a line may have at most {_LONGEST_LINE:,} characters. Is this a table?")
    declared = re.fullmatch(r'(?i)"?sep=([^\w"])"?\W*', lines[0])
    separator = declared[1] if declared else _separator(lines, decimal)
    if separator.strip(" "):
        check_size(cells=text.count(separator) + len(lines))
    elif separator:
        check_size(cells=sum(len(line.split()) for line in lines))
    first = 2 if declared else 1
    lines = lines[first - 1 :]
    if '"' in text and separator.strip(" "):
        return _quoted_rows(lines, separator, first)
    numbers = list(range(first, first + len(lines)))
    return Grid(list(_split(lines, separator)), numbers, separator[:1])


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    if not separator:
        return ((_unquoted(line),) for line in lines)
    if separator == "  ":
        return (tuple(re.split(r"\s{2,}|\t", line.strip())) for line in lines)
    if separator == " ":
        return (tuple([a or b for a, b in _WORD.findall(line)]) for line in lines)
    return (tuple(line.split(separator)) for line in lines)


def _unquoted(line: str) -> str:
    return line.strip()[1:-1] if '"' in line and re.fullmatch(r'\s*"[^"]*"\s*', line) else line


def _quoted_rows(lines: list[str], separator: str, first: int) -> Grid:
    grid = Grid([], [], separator)
    ended = (line.rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    start = first
    try:
        for cells in reader:
            grid.rows.append(tuple(cells))
            grid.lines.append(start)
            following = first + reader.line_num
            if following > start + 1 and len(grid.notes) < 5:
                grid.notes.append(
                    f"Lines {start} to {following - 1} are one row, joined by quotes."
                )
            start = following
    except csv.Error:
        raise TableError(
            f"row {start} has a quotation mark that does not close at the end of a cell: "
            f"{quoted(lines[start - first])}."
        ) from None
    return grid


def _sample_rows(lines: list[str], separator: str) -> list[Row]:
    if not separator.strip(" "):
        return [trimmed(row) for row in _split(lines, separator)]
    return [
        trimmed(tuple(next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
        for line in lines
    ]


def _separator(lines: list[str], decimal: str | None) -> str:
    ends = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    sample = [line[:2000].strip(" ") for line in ends if line.strip() and not is_comment((line,))]
    # Titles and settings follow no rule, so late lines and those that begin with a number
    # count for more.
    weights = {
        line: 1 if _NUMBER_FIRST.match(line) else 0.1 * (place / len(sample)) ** 3
        for place, line in enumerate(sample, 1)
    }
    total = sum(weights[line] for line in sample)
    rows = {
        separator: _sample_rows(sample, separator)
        for separator in _SEPARATORS
        if 4 * sum(weights[line] for line in sample if separator in line) >= total
    }
    scores = {
        separator: sum(weights[line] * _fit(row) for line, row in zip(sample, found, strict=True))
        for separator, found in rows.items()
    }
    if "  " in rows and not any(
        len(row) == len(rows["  "][-1]) and not any(map(is_data, row)) for row in rows["  "]
    ):
        scores["  "] -= 0.01  # The header is not aligned, so single spaces win a tie.
    best = max(scores, key=lambda separator: scores[separator])
    if best == " " and not any(sum(map(is_value, row)) * 3 >= len(row) for row in rows[best]):
        return next(iter(rows)) if len(rows) > 2 else ""  # Words, with a number here and there.
    if best in (",", " ") and _one_column(sample, rows[best], best, decimal):
        return ""
    return best


def _fit(row: Row) -> float:
    """The share of the cells with digits that are values: a wrong separator leaves scraps."""
    with_digits = [cell for cell in row if re.search("[0-9]", cell)]
    # Cut at its commas, "297,5 160,4" leaves "5 160", which is a number only by chance.
    worth = (0.9 if re.fullmatch(r"\d+ \d{3}", c) else 1 for c in with_digits if is_value(c))
    return sum(worth) / max(len(with_digits), 1)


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
