"""Column headers: the name, the unit written with it, and how names are compared."""

import re
import unicodedata
from dataclasses import dataclass, replace

from calbench.tables.cells import known_unit
from calbench.tables.numerals import PLAIN

_BRACKETED = re.compile(r"(.*?)[\s_/,]*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_STATED = re.compile(r"\s*/\s*|,\s*|\s+in\s+|[\s_]+")
# After a mere space or underscore only these count: the A of U_A and the min of R_min are names.
_SUFFIX = re.compile(
    r"(?:[pnuµμmkM](?:V|A|W|Hz)|[nuµμm][sv]|[uµμmkKMG]?(?:[Oo]hms?|[ΩΩ])|Hz|V|ppm|%|°C|degC)(/.+)?|s"
)
# A column may be headed by nothing but its unit. uV and uA are left out: they are uncertainties.
_UNIT_AS_NAME = re.compile(
    r"[nµμmk]V(?:DC|AC)?|[nµμm]A|[µμmkM](?:[Oo]hms?|[ΩΩ])|(?i:milli\w+|volts)"
)
_LEADING = re.compile(r"\[([^\[\]]{2,}|[^\d])\]\s*(.+)")
_INSIDE = re.compile(r"(.+?)\s*(?:\[([^\[\]]+)\]|\(([^()]{2,})\))\s*(.+)")
_UNIT_LIKE = re.compile(
    r"(?i).{1,2}(?:v|a|ohms?|hz)(?:dc|ac)?|m[shfw]|.+ or .+|.{0,4}[^\x00-\x7f].{0,4}"
    r"|[x×*] ?10.*|10 ?(?:\^|\*\*|-).*|1e[-+]?[0-9].*"  # A factor, which may multiply or divide.
)


@dataclass(frozen=True)
class Header:
    """`text` as the file has it; `unit` as written; `unknown`, a likely unit that is not known."""

    text: str
    name: str
    unit: str = ""
    unknown: str = ""
    aliases: tuple[str, ...] = ()  # What other rows of the header call the column.
    above: str = ""  # A unit such as mV, stated above the table, that may or may not be its own.
    stated_in: int = 0  # The row above the table from which the unit was taken.
    given: bool = False  # The user gave the unit, so nothing else in the file counts.


def read_header(text: str, below: str = "") -> Header:
    """Split "U_N [mV]", "U_N (mV)", "U_N / mV" or "U_N_mV". `below` is from a row of units."""
    text = " ".join(text.translate(_WIDE_BRACKETS).split())
    if below := bare_unit(below):
        own = read_header(text)
        if own.unit and known_unit(own.unit) != known_unit(below):
            return Header(text, own.name, "", f"{own.unit} or {below}")
        known = known_unit(below)
        return Header(text, own.name, below if known else "", "" if known else below, (below,))
    if len(text) > 200:
        return Header(text, text)
    if match := _BRACKETED.fullmatch(text):
        unit = (match[2] or match[3] or "").strip()
        if match[1] and (match[2] in ("-", "1") or (unit != "1" and known_unit(unit))):
            return Header(text, match[1], unit.strip("-"))
        if match[1] and (match[2] or looks_like_unit(unit)):
            return Header(text, match[1], "", unit)
    for gap in _STATED.finditer(text):
        name, unit = text[: gap.start()], text[gap.end() :]
        stated = gap[0].strip(" _")
        if name and unit in ("MV", "UV", "MOHM", "°F"):
            return Header(text, name, "", unit)
        if not name or unit == "1" or not known_unit(unit):
            continue
        if stated or (_SUFFIX.fullmatch(unit) and len(name + unit) > 2):
            return Header(text, name, unit)
    # Something may follow the unit: "Temp, °C (S/N: 1)", "U [mV] left".
    if match and match[1] and ((inner := read_header(match[1])).unit or inner.unknown):
        return replace(inner, text=text, aliases=(f"{inner.name} {match[3]}",))
    if (match := _LEADING.fullmatch(text)) and known_unit(match[1]):
        return Header(text, match[2], match[1])
    if (match := _INSIDE.fullmatch(text)) and known_unit(unit := match[2] or match[3]):
        return Header(text, f"{match[1]} {match[4]}", unit, aliases=(match[1],))
    return Header(text, text, text if _UNIT_AS_NAME.fullmatch(text) and known_unit(text) else "")


def looks_like_unit(text: str) -> bool:
    """Whether an unknown word, such as MV, may well scale the numbers under it."""
    return text != "°F" and _UNIT_LIKE.fullmatch(text.translate(PLAIN)) is not None


def bare_unit(cell: str) -> str:
    """A unit that stands alone in a cell, without its brackets; a dash is no unit."""
    plain = cell.translate(PLAIN).strip()
    if plain.startswith(("[", "(")):
        plain = plain.strip("[]()").strip()
    return "" if plain.lower() in ("none", "n/a") else plain.strip("-—")


def key(name: str) -> str:
    """What two spellings of one name share. A final sign counts: U_N+ is not U_N-."""
    plain = unicodedata.normalize("NFKC", name).translate(PLAIN).casefold()
    return re.sub(r"[\s_()\u200b\ufeff]+|(?<=\w)-(?=[^\W_])", "", plain)


def stem(name: str) -> str:
    """What U_N and U_X, or Ch1 and Ch2, have in common."""
    return re.split(r"[\W_\d]", name.casefold())[0]
