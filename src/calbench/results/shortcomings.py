"""What a run's warnings mean for its certificate: which stop an issue, and what is printed."""

import re
from collections.abc import Collection, Iterable, Mapping

# Warnings that the uncertainty lacks a term, or rests on one that nobody has checked. Issuing
# needs accept.CODE with a reason, and the certificate prints these words with it.
SHORTCOMINGS = {
    "no-bench": "The uncertainty leaves out the instruments' loading and errors",
    "no-decade": "The uncertainty leaves out the errors of the decade box",
    "no-ratio-arms": "The bridge's known arms are taken as exactly equal, with no uncertainty",
    "no-ratio-limit": "The uncertainty leaves out the potentiometer's own error",
    "no-dc-reference": "The uncertainty leaves out the error of the DC reference",
    "no-temperature": "The standard is not corrected for its temperature",
    "one-observation": "A result rests on one observation, so it has no type A uncertainty",
    "two-settings": "A null rests on two readings, so it has no type A uncertainty",
    "not-interpolated": "The uncertainty leaves out the decade's step and the detector's slope",
    "lopsided-cycle": "The uncertainty leaves out drift that an incomplete cycle does not cancel",
    "first-order": "The uncertainty leaves out higher-order terms that may matter",
    "unconfirmed-datasheet": "The uncertainty rests on figures of an instrument that were not "
    "confirmed against its maker's manual",
    "step": "The readings moved to another level during the run, and the cause is not known",
    "example-standard": "The standard's value is the made-up one of an example procedure",
    "standard-changed": "A certificate cited here was withdrawn or changed after the work",
}
# These messages name the figures, cycles or inputs, and so are printed even when accepted.
_PARTICULAR = ("unconfirmed-datasheet", "lopsided-cycle", "first-order", "step")
_UNPRINTED = (
    "table",  # how a file was read
    "bad-readings",  # they were taken again
    "not-read-back",  # it asks the operator to keep watch
    "failed-point",  # these have a section of their own
)
_OPERATORS_WORDS = ("excluded", "rejected")
# A sentence after the finding that tells the technician what to do. Any other is printed.
_ADVICE = re.compile(
    r"(?<=[.?]) (?:A column named|A whole cycle|Add|Allow|Check|Give|If they|Is|Let|Lock"
    r"|No certificate|See that|Set|Space|State|Steady|The rectangular factor|Use) .*?[.?](?= |$)"
)


def printed(
    warnings: Iterable[Mapping[str, str]], settled: Collection[str]
) -> list[Mapping[str, str]]:
    """What bears on the result, in words for the customer. `settled` are codes to leave out."""
    return [
        {"code": code, "message": _finding(code, warning["message"])}
        for warning in warnings
        if (code := warning["code"]) in _PARTICULAR or code not in (*_UNPRINTED, *settled)
    ]


def _finding(code: str, message: str) -> str:
    if code in SHORTCOMINGS and code not in _PARTICULAR:
        return f"{SHORTCOMINGS[code]}."
    return message if code in _OPERATORS_WORDS else _ADVICE.sub("", message)
