"""The coverage on benches whose physics matters, with their coefficients stated and left out.

    python3 bootstrap.py python benchmarks/hard_benches.py [RUNS] [CASE ...] [--workers N]

The cases are in hard/cases.toml. It prints a Markdown table, and exits with 1 if a bound is missed.
"""

import argparse
import copy
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from honesty import LEAST_COVERED

from calbench.lab.files import read_toml
from calbench.lab.folder import Lab
from calbench.methods import Method
from calbench.workflows.runs.preparing import bind, prepare
from calbench.workflows.simulated.coverage import Coverage, study_coverage

LAB = Lab(Path(__file__).with_name("hard"))
MOST_SILENT = 0.065
FIRST_LOOK = 150  # runs; if none of them misses silently, the share is below 2 % at p = 0.05
COLUMNS = (
    *("Case", "Stated: covered, %", "rms z", "Left out: runs", "Missed, %", "Silently, %"),
    *("Warnings that name the cause", "In bounds"),
)


@dataclass(frozen=True)
class Case:
    """A table of hard/cases.toml, whose head explains the keys."""

    title: str
    procedure: str
    causes: list[str]
    stated: dict[str, Any]
    left_out: list[str] | None = None
    drawn: Iterable[str] = ()

    def careful(self) -> Method[Any]:
        return self._prepared(self.stated, self.drawn)

    def careless(self) -> Method[Any]:
        """The bench keeps its own figure for each coefficient that the procedure now lacks."""
        settings = _without(self.stated, self.left_out or self.stated)
        return self._prepared(settings, ())

    def _prepared(self, settings: Mapping[str, Any], drawn: Iterable[str]) -> Method[Any]:
        setup = prepare(LAB, self.procedure, sim=True, settings=settings).setup
        physics = _without(setup.wired().simulation, drawn)
        bench = setup.wired().model_copy(update={"simulation": physics})
        return bind(setup.model_copy(update={"bench": bench}))


def _without(tables: dict[str, Any], dotted_keys: Iterable[str]) -> dict[str, Any]:
    """A key that is not there is an error, since a mistyped one would make a case easy."""
    rest = copy.deepcopy(tables)
    for dotted in dotted_keys:
        *path, last = dotted.split(".")
        table = rest
        for step in path:
            table = table[step]
        del table[last]
    return rest


def load_cases() -> dict[str, Case]:
    tables = read_toml(LAB.path / "cases.toml")
    return {name: Case(**{"procedure": name} | table) for name, table in tables.items()}


def study_left_out(case: Case, runs: int, workers: int | None) -> Coverage:
    """Most of these runs are warned for certain, so all are made only where some are not."""
    study = partial(study_coverage, case.careless(), workers=workers, alerts=case.causes)
    first = study(min(runs, FIRST_LOOK))
    if runs > first.runs and any(result.missed_silently for result in first.results):
        return study(runs)
    return first


def within_bounds(stated: Coverage, left_out: Coverage) -> bool:
    return (
        not stated.failures
        and not left_out.failures
        and all(result.covered >= LEAST_COVERED for result in stated.results)
        and all(result.missed_silently <= MOST_SILENT for result in left_out.results)
    )


def row(case: Case, stated: Coverage, left_out: Coverage) -> list[str]:
    """Each figure is that of the worst result."""
    failed = sum(count for study in (stated, left_out) for _, count in study.failures)
    verdict = "yes" if within_bounds(stated, left_out) else "NO"
    return [
        case.title,
        f"{100 * min((result.covered for result in stated.results), default=0):.1f}",
        f"{max((result.rms_z or 0 for result in stated.results), default=0):.2f}",
        str(left_out.runs),
        f"{100 * max((1 - result.covered for result in left_out.results), default=0):.1f}",
        f"{100 * max((result.missed_silently for result in left_out.results), default=0):.1f}",
        ", ".join(f"`{code}`" for code in case.causes),
        f"{verdict}: {failed} runs failed" if failed else verdict,
    ]


def main(cases: Iterable[Case], runs: int, workers: int | None = None) -> bool:
    _print(COLUMNS)
    print("|---" * len(COLUMNS) + "|")
    held, careful = [], {}
    for case in cases:
        key = repr((case.procedure, case.stated, case.drawn))  # cases may share their stated runs
        if key not in careful:
            careful[key] = study_coverage(case.careful(), runs, workers=workers)
        left_out = study_left_out(case, runs, workers)
        _print(row(case, careful[key], left_out))
        held.append(within_bounds(careful[key], left_out))
    return all(held)


def _print(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    known = load_cases()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="?", type=int, default=1000)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(known)}")
    parser.add_argument("--workers", type=int, help="processes; one for each core by default")
    given = parser.parse_args()
    if unknown := [name for name in given.cases if name not in known]:
        parser.error(f"there is no case {unknown[0]}. There are {', '.join(known)}.")
    sys.stdout.reconfigure(encoding="utf-8")  # a file on Windows could not take Ω otherwise
    sys.exit(not main([known[name] for name in given.cases or known], given.runs, given.workers))
