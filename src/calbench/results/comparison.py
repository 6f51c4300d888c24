"""Two evaluations of one run, side by side."""

import math
from collections.abc import Iterable, Iterator

from calbench.results.model import Result, RunResult

# Of u. Another processor or numpy sums in another order; a certificate shows a tenth of u at best.
AGREEMENT = 1e-6
VALUE_MOVED = 0.5  # of the earlier u
U_RAISED = 0.1  # of the earlier U
MOST_NAMED = 10


def agrees(was: float, should: float, result: Result) -> bool:
    return abs(was - should) <= AGREEMENT * result.u + 8 * math.ulp(result.value)


def differences(then: RunResult, now: RunResult) -> Iterator[str]:
    """Where a stored result is not what its readings give, a sentence each."""
    if [each.label for each in then.results] != [each.label for each in now.results]:
        yield "The readings give another set of results than the stored one."
        return
    for old, new in zip(then.results, now.results, strict=True):
        for key in ("value", "u", "U"):
            if not agrees(was := getattr(old, key), should := getattr(new, key), new):
                yield f"{new.label}: the stored {key} is {was!r}, and the readings give {should!r}."
                break
    rows = zip(then.correlation, now.correlation, strict=True)
    if not all(abs(a - b) <= AGREEMENT for row in rows for a, b in zip(*row, strict=True)):
        yield "The stored correlations are not those that the readings give."


def alike(then: RunResult, now: RunResult) -> bool:
    """Whether a certificate would say the same of both."""
    old, new = ({(n.code, n.finding) for n in each.warnings} for each in (then, now))
    return old == new and not any(differences(then, now))


def moves(then: RunResult, now: RunResult) -> Iterator[str]:
    """Where other rules give so different a result that its certificate should be amended."""
    unmatched = list(now.results)
    for old in then.results:
        same = (n for n in unmatched if n.name == old.name and dict(n.point) == dict(old.point))
        if (new := next(same, None)) is None:
            yield f"The result {old.label} was {old.interval}, and now has no result."
            continue
        unmatched = [each for each in unmatched if each is not new]
        if abs(new.value - old.value) > VALUE_MOVED * old.u or (1 + U_RAISED) * old.U < new.U:
            yield f"The result {old.label} was {old.interval}, and is now {new.interval}."


def first_few(sentences: Iterable[str]) -> list[str]:
    found = list(sentences)
    more = len(found) - MOST_NAMED
    return found[:MOST_NAMED] + [f"The same holds for {more} more results."] * (more > 0)
