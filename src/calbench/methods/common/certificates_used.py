"""Which instruments' certificates a result rests on, and what those leave open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calbench.lab.drift import years
from calbench.lab.setup import Setup
from calbench.methods.common.certified_points import CertifiedPoints
from calbench.methods.common.standard_notices import MATTERS, in_ppm
from calbench.results import Notice
from calbench.uncertainty import Uncertain

LIKELY_BOX_DRIFT = 20e-6  # per year. It only decides whether to warn


@dataclass(frozen=True)
class CertificatesUsed:
    conditions: dict[str, str]
    notes: list[str]
    warnings: list[Notice]


def certificates_used(
    setup: Setup, roles: Sequence[str], results: Sequence[Uncertain]
) -> CertificatesUsed:
    """`roles` are those of the run. A certificate is used if a result has one of its sources."""
    ids = {source.id for y in results for source in y.sources}
    used, unused, warnings = dict[str, None](), dict[str, None](), list[Notice]()
    for role in roles:
        if (points := CertifiedPoints.of(setup, role)) is None:
            continue
        name = f"{points.standard.id} (certificate {points.standard.certificate})"
        if not points.is_among(ids):
            unused[name] = None
            continue
        used[name] = None
        if role == "decade":
            warnings += _unstated_drift(points, results)
    notes = [
        f"{name} corrects nothing here. It has no points for this range and level, or its errors "
        "cancel. The datasheet is used."
        for name in unused
        if name not in used
    ]
    return CertificatesUsed(
        {"Corrections applied": "; ".join(used)} if used else {}, notes, warnings
    )


def _unstated_drift(points: CertifiedPoints, results: Sequence[Uncertain]) -> Iterator[Notice]:
    """A box's certificate takes its datasheet's place, so nothing else holds its drift."""
    box = points.standard
    if box.drift or box.calibrated is None:
        return
    age = years(box.calibrated, points.setup.date)
    u = min((y.u / abs(y.value) for y in results if y.value), default=0.0)
    if LIKELY_BOX_DRIFT * age > MATTERS * u:
        yield Notice(
            "no-drift",
            f"{box.id} was calibrated {age:.1f} years before this work, and no drift is stated, so "
            f"the result may be wrong by some {in_ppm(LIKELY_BOX_DRIFT * age)}.",
            f"Enter the drift of {box.id}.",
        )
