"""Issued certificates with their numbers, and the digests of certificate files in the lab."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from calbench.records.evidence import digest
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results import RULES_REVISION

SIMULATED_SERIES = "SIM-C-"
EARLIER = "earlier-drafts"  # stands for the number of a draft that was set aside


@dataclass(frozen=True)
class Issued:
    number: str
    revision: int  # of the result that it states
    time: float
    person: str
    details: dict[str, Any]  # what was entered at issue, which an amendment starts from
    intact: bool  # it, and its result, still have the digest that they were issued with
    rules: int  # of the release that issued it, whichever made its result


@dataclass(frozen=True)
class WrittenFile:
    path: str  # below the run's folder, with forward slashes
    digest: str
    number: str  # of the certificate; empty for a draft
    edition: str  # tells the files of one draft from those of the next


def next_serial(store: Store, series: str, first: int = 1) -> int:
    """`first` counts only for the lab's first real certificate, so that it can make no gap."""
    [(last, any_real)] = store.rows(
        "SELECT (SELECT max(serial) FROM certificates WHERE series = ?), "
        "EXISTS (SELECT 1 FROM certificates WHERE series != ?)",
        (series, SIMULATED_SERIES),
    )
    return int(last + 1) if last else 1 if any_real else first


def save_certificate(
    store: Store,
    run: RunInfo,
    document: str,
    *,
    number: str,
    series: str,
    serial: int,
    revision: int,
    time: float,
    person: str,
    details: Mapping[str, Any],
) -> None:
    sealed = (number, revision, float(time), person, json.dumps(details), document)
    with store.transaction() as db:
        [(result,)] = db.execute(
            "SELECT digest FROM results WHERE run = ? AND revision = ?", (run.key, revision)
        )
        db.execute(
            "INSERT INTO certificates (run, series, serial, rules, digest, number, revision, time, "
            "person, details, document) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (run.key, series, serial, RULES_REVISION, digest(result, *sealed), *sealed),
        )


def issued_certificates(store: Store, run: RunInfo) -> list[Issued]:
    """Oldest first. Each amends the one before it."""
    found = []
    for rules, seal, result, *sealed in store.rows(
        "SELECT rules, c.digest, r.digest, number, revision, c.time, person, details, c.document "
        "FROM certificates AS c LEFT JOIN results AS r USING (run, revision) "
        "WHERE run = ? ORDER BY key",
        (run.key,),
    ):
        intact = seal == digest(result, *sealed)
        number, revision, time, person, details, _ = sealed
        entered = json.loads(details) if intact else {}
        found.append(Issued(number, revision, time, person, entered, intact, rules))
    return found


def certificate_text(store: Store, number: str) -> str:
    [(text,)] = store.rows("SELECT document FROM certificates WHERE number = ?", (number,))
    return str(text)


def run_of_certificate(store: Store, number: str) -> str | None:
    rows = store.rows(
        "SELECT id FROM certificates AS c JOIN runs ON runs.key = run WHERE c.number = ?", (number,)
    )
    return str(rows[0][0]) if rows else None


def numbers_by_run(store: Store) -> dict[str, list[str]]:
    """The numbers of every issued run's certificates, oldest first."""
    found: dict[str, list[str]] = {}
    for run_id, number in store.rows(
        "SELECT id, c.number FROM certificates AS c JOIN runs ON runs.key = run ORDER BY c.key"
    ):
        found.setdefault(run_id, []).append(number)
    return found


def recorded_files(store: Store, run: RunInfo) -> list[WrittenFile]:
    rows = store.rows("SELECT path, digest, number, edition FROM files WHERE run = ?", (run.key,))
    return [WrittenFile(*row) for row in rows]


def record_files(
    store: Store, run: RunInfo, written: Iterable[WrittenFile], gone: Iterable[str] = ()
) -> None:
    with store.transaction() as db:
        db.executemany("DELETE FROM files WHERE run = ? AND path = ?", [(run.key, p) for p in gone])
        db.executemany(
            "INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?)",
            [(run.key, f.path, f.digest, f.number, f.edition) for f in written],
        )


def files_state(store: Store) -> str:
    """Changes whenever a certificate is issued, or a certificate's file is written or moved."""
    [(issued,)] = store.rows("SELECT count(*) FROM certificates")
    return digest(issued, *map(ascii, store.rows("SELECT run, path, digest FROM files")))
