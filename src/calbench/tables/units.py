"""Units as people write them, reduced to a canonical name and an exact scale."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from calbench.tables.errors import QuantityError, quoted

_ONE = Fraction(1)
_YEAR = Fraction(31_557_600)  # The Julian year of 365.25 days, in seconds.
_DEGREE = Fraction(math.pi) / 180

PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6, "G": 9}
PREFIXES |= {"T": 12, "K": 3}

# Symbols that take a prefix, in the order in which a product names them.
SYMBOLS = ("V", "A", "ohm", "W", "VA", "var", "J", "F", "H", "S", "T", "m", "Pa", "rad", "Hz")
SYMBOLS_AND_TIME = (*SYMBOLS, "K", "s")

# These stay as they are written: no factor brings them to a coherent unit.
LABELS = ("dB", "dBm", "dBV")
_PREFIX_WORDS = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "kil": "k"}
_PREFIX_WORDS |= {"mega": "M", "meg": "M", "giga": "G"}

# Spellings that take a prefix and whose letter case carries no meaning.
_WORDS = {
    word: name
    for name, words in {
        "V": "v volt volts vdc vac vrms",
        "A": "amp amps ampere amperes adc aac arms",
        "ohm": "ohm ohms ω",
        "W": "w watt watts",
        "Hz": "hz hertz",
        "s": "sec secs second seconds",
        "K": "kelvin",
        "F": "farad farads",
        "H": "henry henries",
    }.items()
    for word in words.split()
}

# Spellings that take no prefix. The empty name is a plain ratio.
_WHOLE = {
    word: (name, scale)
    for words, name, scale in [
        ("1", "", _ONE),
        ("% percent %rh", "", Fraction(1, 100)),
        ("‰", "", Fraction(1, 1000)),
        ("ppm", "", Fraction(1, 10**6)),
        ("ppb", "", Fraction(1, 10**9)),
        ("min mins minute minutes", "s", Fraction(60)),
        ("h hr hrs hour hours", "s", Fraction(3600)),
        ("d day days", "s", Fraction(86400)),
        ("week weeks", "s", Fraction(7 * 86400)),
        ("month months", "s", _YEAR / 12),
        ("y yr year years", "s", _YEAR),
        ("°c degc celsius", "degC", _ONE),
        ("db decibel decibels", "dB", _ONE),
        ("dbm", "dBm", _ONE),
        ("dbv", "dBV", _ONE),
        ("° deg degree degrees", "rad", _DEGREE),
        ("arcmin ′", "rad", _DEGREE / 60),
        ("crad", "rad", Fraction(1, 100)),
        ("hpa mbar", "Pa", Fraction(100)),
        ("bar", "Pa", Fraction(100_000)),
        ("cm", "m", Fraction(1, 100)),
    ]
    for word in words.split()
}

# The same symbols as Ukrainian instruments and spreadsheets print them.
_CYRILLIC = {"В": "V", "А": "A", "Ом": "ohm", "Гц": "Hz", "Вт": "W", "с": "s"}
_CYRILLIC_PREFIXES = {"": "", "н": "n", "мк": "u", "м": "m", "к": "k", "М": "M", "Г": "G"}
_TRANSLITERATED = {
    prefix + symbol: latin_prefix + latin
    for symbol, latin in _CYRILLIC.items()
    for prefix, latin_prefix in _CYRILLIC_PREFIXES.items()
} | {"°С": "degC"}

_MILLI_OR_MEGA = ("MOHM", "MOHMS", "mhz", "MV", "Mv", "MVDC", "MVAC", "MA", "MS", "MH", "MF", "MT")
_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3", "º": "°", "˚": "°"})
# A meter adds its function to the unit: Volt DC, V_AC, Ohm 4W, DCV.
_FUNCTION = r"(?:AC\+DC|DC|AC|rms|[24][- ]?W(?:ire)?)"
_SPELT_OUT = r"(?:volts?|amps?|amperes?|watts?|ohms?|Ω)"
_FUNCTION_LAST = re.compile(
    rf"(?i)(.*{_SPELT_OUT}|.?[VAW](?=[ _(]))[ _]?(?:{_FUNCTION}|\({_FUNCTION}\))(?: rms)?"
)
_FUNCTION_FIRST = re.compile(rf"(?i){_FUNCTION}[ _]?(.?(?:{_SPELT_OUT}|(?-i:[VAI])))")
_FACTOR = re.compile(r"(√?)([^^]+)(?:\^(-?\d(?:\.5)?))?")


@dataclass(frozen=True)
class Unit:
    """A unit's canonical name, and the size of one of it in the coherent SI unit."""

    name: str
    scale: Fraction

    def fits(self, wanted: str) -> bool:
        """Whether a value in this unit may stand where `wanted` is expected."""
        if not self.name:
            return True
        try:
            return self.name == (parse_unit(wanted).name or "1")
        except QuantityError:
            return False


@lru_cache(maxsize=512)
def parse_unit(text: str) -> Unit:
    """Read a unit such as "mV", "µΩ/Ω/K" or "ppm/year". No text gives the empty name."""
    if not text.strip():
        return Unit("", _ONE)
    if len(text) > 40:
        raise _unknown(text)
    powers: dict[str, Fraction] = {}
    scale = _ONE
    for place, group in enumerate(_plain(text).split("/")):
        if place == 0 and not group.strip():  # "5e-6/K"
            continue
        for factor in re.split(r"\s*[*·⋅]\s*|\s+", group.strip().strip("()")):
            match = _FACTOR.fullmatch(factor)
            symbol = _symbol(match[2]) if match else None
            if match is None or symbol is None:
                raise _unknown(text)
            name, size = symbol
            power = Fraction(match[3] or 1) * (-1 if place else 1) / (2 if match[1] else 1)
            if power.denominator != 1 and size != 1:
                raise _unknown(text)
            scale *= size ** int(power)
            powers[name] = powers.get(name, Fraction(0)) + power
    return Unit(_canonical(powers), scale)


def _plain(text: str) -> str:
    text = re.sub(r"⁻([¹²³])", lambda m: f"^-{'¹²³'.index(m[1]) + 1}", text)
    text = unicodedata.normalize("NFKC", text.translate(_SUPERSCRIPTS)).strip()
    text = text.replace("μ", "u").replace("**", "^").replace("−", "-")
    text = re.sub(r"(?i)(?:°|deg(?:rees?)?\.?)[ _]?C(?:elsius)?\b", "°C", text)
    text = re.sub(r"(?i)% ?r\.? ?[HF]\b\.?", "%", text)
    if match := _FUNCTION_LAST.fullmatch(text) or _FUNCTION_FIRST.fullmatch(text):
        text = "A" if match[1] == "I" else match[1]
    return re.sub(r"(?i)(?<=[VA]) (DC|AC|rms)$", "", text)


def _symbol(text: str) -> tuple[str, Fraction] | None:
    text = _TRANSLITERATED.get(text, text)
    if text in SYMBOLS_AND_TIME:
        return text, _ONE
    if text == "C":  # Loggers drop the degree sign; nothing here is measured in coulombs.
        return "degC", _ONE
    if text.lower() in _WHOLE:
        return _WHOLE[text.lower()]
    if text.lower() in _WORDS:
        return _WORDS[text.lower()], _ONE
    for word, letter in _PREFIX_WORDS.items():
        if len(rest := text.lower().removeprefix(word)) > 2 and rest in _WORDS:
            return _WORDS[rest], Fraction(10) ** PREFIXES[letter]
    prefix, rest = text[0], text[1:]
    name = rest if rest in SYMBOLS_AND_TIME else _WORDS.get(rest.lower())
    # At a bench MV is far likelier to be millivolts in capitals than megavolts.
    if text in _MILLI_OR_MEGA:
        mega = f" or M{name}" * (name in ("ohm", "Hz"))
        raise QuantityError(f"{quoted(text)} could mean milli or mega. Write m{name}{mega}.")
    if name is None or prefix not in PREFIXES:
        return None
    return name, Fraction(10) ** PREFIXES[prefix]


def _canonical(powers: dict[str, Fraction]) -> str:
    powers = {name: power for name, power in powers.items() if name and power}
    if powers == {"degC": 1}:
        return "degC"
    # In a product or a quotient a degree Celsius is an interval, which is a kelvin.
    powers["K"] = powers.get("K", Fraction(0)) + powers.pop("degC", 0)

    def named(sign: int) -> list[str]:
        found = [
            (name, sign * powers.get(name, Fraction(0))) for name in (*LABELS, *SYMBOLS_AND_TIME)
        ]
        return [name if p == 1 else f"{name}^{float(p):g}" for name, p in found if p > 0]

    return "/".join(["*".join(named(+1)) or "1", *named(-1)])


def _unknown(text: str) -> QuantityError:
    return QuantityError(
        f"{quoted(text)} is not a known unit. Write units such as mV, kΩ, kohm, ppm or µV/V."
    )
