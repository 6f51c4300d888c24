"""The audit of one run: its records against their digests, and its result against its readings."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from calbench import __version__, certificates
from calbench.certificates.csv.writer import BESIDE
from calbench.errors import CalbenchError
from calbench.lab.folder import Lab
from calbench.records import results, runs
from calbench.records.certificates import issued_certificates, recorded_files
from calbench.records.evidence import Evidence, digest, gather_evidence
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results.notation import result_name
from calbench.uncertainty import UncertaintyError, loads
from calbench.workflows.issuing import files as filing
from calbench.workflows.issuing.draft import finished_result, frozen
from calbench.workflows.runs.evaluating import evaluate_run
from calbench.workflows.runs.preparing import bind

MOST_NAMED = 10
# Of u. Another processor or numpy sums in another order; a certificate shows a tenth of u at best.
AGREEMENT = 1e-6
_PARTS = {
    "run": "The run's own entry has",
    "setup": "The frozen setup has",
    "readings": "The readings have",
    "observations": "The list of finished and rejected observations has",
    "exclusions": "The exclusions have",
    "warnings": "The run's warnings have",
}
_FILES = ("certificate.*", *BESIDE)


@dataclass(frozen=True)
class Verification:
    run: str
    simulated: bool
    checked: tuple[str, ...]
    differences: tuple[str, ...]  # a sentence each; none if the run stands
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.differences

    def to_json(self) -> dict[str, Any]:
        lists = {key: list(getattr(self, key)) for key in ("checked", "differences", "notes")}
        return {"run": self.run, "simulated": self.simulated, "ok": self.ok, **lists}


def verify(lab: Lab, store: Store, run: RunInfo) -> Verification:
    """Changes nothing. Raises only for a run that has no result yet."""
    if run.status != "complete" and not results.intact_revisions(store, run):
        finished_result(store, run)
    differences, checked, notes = altered_records(store, run), [], []
    try:
        result = finished_result(store, run)
        differences += _recomputed(store, run, result)
        count = len(results.load_evidence(store, run, result.revision).by_reading())
        checked.append(f"{count} readings, the frozen setup and the result against their digests")
        checked.append(f"result {result.revision}, computed again from the readings")
        if result.software != __version__:
            notes.append(f"Evaluated by calbench {result.software}, and again by {__version__}.")
        for issued in (all_issued := issued_certificates(store, run)):
            if issued.intact:
                differences += _misstated(store, run, frozen(store, run, issued), issued.revision)
            checked.append(f"certificate {issued.number} in the store")
        if all_issued and all_issued[-1].revision != result.revision:
            notes.append(f"The result has changed since {all_issued[-1].number}. Amend it.")
    except (CalbenchError, UncertaintyError) as error:
        differences.append(f"The result cannot be computed again: {error}")
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        if not differences:  # damaged records can take any shape; sound ones must not fail so
            raise
        differences.append(f"The result cannot be computed again: {error!r}.")
    count, altered, absent = _files(lab, store, run)
    checked.append(f"{count} certificate files in the lab")
    found = tuple(dict.fromkeys([*differences, *altered]))
    return Verification(run.id, run.simulated, tuple(checked), found, (*notes, *absent))


def altered_records(store: Store, run: RunInfo) -> list[str]:
    """What in the store no longer has its digest. Nothing new may be built on such a run."""
    revisions = results.intact_revisions(store, run)
    latest = max(revisions, default=1)
    found = [
        f"Stored result {n} has been {'altered' if n in revisions else 'deleted'}."
        for n in range(1, min(latest, len(revisions) + MOST_NAMED) + 1)
        if not revisions.get(n)
    ]
    if revisions.get(latest):
        found += _changes(results.load_evidence(store, run, latest), gather_evidence(store, run))
    issued = issued_certificates(store, run)
    found += [
        f"Certificate {i.number} has been altered in the store." for i in issued if not i.intact
    ]
    filed = {file.number for file in recorded_files(store, run)} - {"", filing.EARLIER}
    gone = sorted(filed - {each.number for each in issued})
    return found + [f"Certificate {number} has been deleted from the store." for number in gone]


def _changes(then: Evidence, now: Evidence) -> Iterator[str]:
    for part, words in _PARTS.items():
        if then.digests[part] != now.digests[part]:
            named = _readings(then.by_reading(), now.by_reading()) if part == "readings" else []
            yield from named or [f"{words} been altered."]


def _readings(then: dict[int, int], now: dict[int, int]) -> list[str]:
    kinds = {
        "altered": [n for n in then if n in now and now[n] != then[n]],
        "added": [n for n in now if n not in then],
        "deleted": [n for n in then if n not in now],
    }
    return [
        f"Reading{'s' * (len(numbers) > 1)} {_listed(numbers)} "
        f"{'have' if len(numbers) > 1 else 'has'} been {what}."
        for what, numbers in kinds.items()
        if numbers
    ]


def _listed(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - MOST_NAMED} more" if len(numbers) > MOST_NAMED else ""
    return ", ".join(map(str, numbers[:MOST_NAMED])) + more


def _recomputed(store: Store, run: RunInfo, stored: results.StoredResult) -> list[str]:
    again = evaluate_run(store, run, bind(runs.load_setup(store, run)))
    then, now = stored.document["results"], json.loads(json.dumps(again.document["results"]))
    if [result_name(each) for each in then] != [result_name(each) for each in now]:
        return ["The readings give another set of results than the stored one."]
    found, archive = [], loads(stored.archive)
    for place, (old, new) in enumerate(zip(then, now, strict=True)):
        kept = archive[str(place)]
        pairs = {key: (old[key], new[key]) for key in ("value", "u", "U")}
        pairs |= {"archived value": (kept.value, new["value"]), "archived u": (kept.u, new["u"])}
        slack = AGREEMENT * new["u"] + 8 * math.ulp(new["value"])
        for key, (was, should) in pairs.items():
            if not abs(was - should) <= slack:
                found.append(
                    f"{result_name(new)}: the stored {key} is {was!r}, and the readings give "
                    f"{should!r}."
                )
                break
    rows = zip(stored.document["correlation"], again.document["correlation"], strict=True)
    if not all(abs(a - b) <= AGREEMENT for row in rows for a, b in zip(*row, strict=True)):
        found.append("The stored correlations are not those that the readings give.")
    if len(found) > MOST_NAMED:
        found[MOST_NAMED:] = [f"There are {len(found) - MOST_NAMED} more such differences."]
    return found


def _misstated(
    store: Store, run: RunInfo, certificate: certificates.Certificate, revision: int
) -> list[str]:
    stored = results.load_result(store, run, revision)
    figures = [(r["value"], r["u"]) for r in stored.document["results"]] if stored else []
    if figures == [(r.value, r.u) for r in certificate.results]:
        return []
    return [f"Certificate {certificate.administration.number} does not state result {revision}."]


def _files(lab: Lab, store: Store, run: RunInfo) -> tuple[int, list[str], list[str]]:
    """How many there are, the differences, and notes. A draft may be thrown away."""
    root, altered, absent = filing.run_folder(lab, run), [], []
    known = {root / file.path: file for file in recorded_files(store, run)}
    for path, file in sorted(known.items()):
        if path.is_file():
            if digest(path.read_bytes()) != file.digest:
                altered.append(f"{path} has been altered.")
        elif file.number == "":
            absent.append(f"The draft {path} is no longer there.")
        elif file.number != filing.EARLIER:
            altered.append(f"{path} is missing. Restore it, or write the certificate again.")
    present = {path for pattern in _FILES for path in root.rglob(pattern) if path.is_file()}
    for path in sorted(present - known.keys()):
        if path.suffix in (".csv", ".pdf", ".xml") and filing.EARLIER not in path.parts:
            altered.append(f"{path} was not written by calbench.")
    return len(present & known.keys()), altered, absent
