"""A certificate as JSON and back, without loss: the form in which an issued one is kept."""

import json
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from calbench.certificates.administration import Administration
from calbench.certificates.model import Certificate
from calbench.errors import StoreError

# Raise this with any change to the model or to the wording, and keep reading the older ones.
# Format 2 adds the units of a point, and the count of the points that were not measured.
# A certificate that needs neither is written as format 1 has it.
_FORMAT = 2
_SINCE_FORMAT_2 = ("units", "counts_failed")
_hints = cache(get_type_hints)


def certificate_to_json(certificate: Certificate) -> str:
    """Equal certificates give equal text, so its digest identifies the certificate."""
    has_units = any(each.units for each in (*certificate.results, *certificate.failed))
    return json.dumps(
        {
            "format": _FORMAT if has_units or certificate.counts_failed else 1,
            "certificate": certificate,
        },
        default=_encode,
        allow_nan=False,
        ensure_ascii=False,
        separators=(",", ":"),
    )


def certificate_from_json(text: str | bytes) -> Certificate:
    try:
        stored = json.loads(text)
        if stored["format"] not in range(1, _FORMAT + 1):
            raise StoreError(
                f"The stored certificate has format {stored['format']}, and this calbench reads "
                f"up to format {_FORMAT}. Install a newer calbench."
            )
        certificate: Certificate = _decode(Certificate, stored["certificate"])
    except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError) as error:
        raise StoreError(
            f"The stored certificate is damaged ({error!r}). Restore the lab from a backup."
        ) from error
    return certificate


def as_stored(administration: Administration) -> Administration:
    """As it would come back from the store: a time reduced to its date, a list made a tuple."""
    stored: Administration = _decode(
        Administration, json.loads(json.dumps(administration, default=_encode))
    )
    return stored


def _encode(part: Any) -> Any:
    if is_dataclass(part):
        found = {field.name: getattr(part, field.name) for field in fields(part)}
        return {
            name: value for name, value in found.items() if value or name not in _SINCE_FORMAT_2
        }
    if isinstance(part, date):
        return date.isoformat(part)
    if isinstance(part, Decimal):
        return str(part)  # keeps trailing zeros, which are significant
    raise TypeError(f"a certificate cannot hold {part!r}")


def _decode(kind: Any, data: Any) -> Any:
    origin, members = get_origin(kind), get_args(kind)
    if origin is tuple:
        kinds = [members[0]] * len(data) if members[-1] is ... else members
        return tuple(_decode(*pair) for pair in zip(kinds, data, strict=True))
    if origin is UnionType:
        if type(data) in members:
            return data
        return _decode(next(member for member in members if member is not NoneType), data)
    if origin is Literal:
        return members[members.index(data)]
    if kind is date:
        return date.fromisoformat(data)
    if kind is Decimal:
        return Decimal(data)
    if type(data) is kind or (kind is float and type(data) is int):
        return data
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _decode(_hints(kind)[name], each) for name, each in data.items()})
    raise TypeError(f"{data!r} is not of type {kind.__name__}")
