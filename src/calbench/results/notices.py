"""What a run found, and apart from that what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from calbench.uncertainty import Caution


@dataclass(frozen=True, init=False)
class Notice:
    """A warning. A certificate prints its finding, and a technician is shown its whole message.

    Notice("drift", "R_X drifts.", "Let the bench warm up.") has a finding and advice.
    Notice("guard", "The guard leaked. Set point 3 was not reached.") is all finding.
    """

    code: str  # for programs; it never changes
    message: str
    advice: str
    finding: str
    facts: Mapping[str, object] = field(compare=False, repr=False)  # for a face; never stored

    def __init__(
        self,
        code: str,
        message: str = "",
        advice: str = "",
        *,
        finding: str = "",
        facts: Mapping[str, object] | None = None,
    ) -> None:
        if not (advice and message and finding):
            finding = message or finding
            message = f"{finding} {advice}" if advice else finding
        vars(self).update(code=code, message=message, advice=advice, finding=finding)
        vars(self)["facts"] = dict(facts or {})

    def to_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}

    def __str__(self) -> str:
        return self.message

    @classmethod
    def within(cls, code: str, message: str, advice: str) -> Self:
        """Of a whole message, and the part of it that is known to be advice."""
        before, found, after = message.rpartition(f" {advice}")
        if advice and found:
            return cls(code, message, advice, finding=before + after)
        return cls(code, message)

    @classmethod
    def of(cls, caution: Caution) -> Self:
        return cls.within(caution.code, caution.message, caution.advice)
