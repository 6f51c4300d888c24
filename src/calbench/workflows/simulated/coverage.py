"""Stated uncertainty against simulated truth, over many runs with fresh hidden errors."""

import math
import multiprocessing
import os
import signal
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

from calbench.errors import MeasurementError
from calbench.lab.setup import Setup
from calbench.methods import Method
from calbench.records.results import load_result
from calbench.records.store import Store
from calbench.uncertainty import loads, region
from calbench.workflows.runs.measuring import plan_run, start_run
from calbench.workflows.runs.preparing import bind

BATCH = 10  # runs that a worker is given at a time
FEWEST_SHARED = 40  # runs; fewer are done before another process has started
FALSE_ALARM = 0.001  # chance that a sound procedure is called unsound

_Place = tuple[str, tuple[tuple[str, Any], ...]]  # a result's name and point


@dataclass(frozen=True)
class _Trial:
    results: Sequence[dict[str, Any]] = ()
    in_region: bool | None = None
    failure: str = ""
    rejected: bool = False  # whether any observation was


def study_coverage(
    method: Method[Any],
    runs: int,
    *,
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[int], None] = lambda done: None,
) -> dict[str, Any]:
    """Run the whole procedure with the seeds from `seed` on, keeping no records."""
    plan_run(method)
    trials: list[_Trial] = []
    for batch in _batches(method.setup, range(seed, seed + runs), workers or os.cpu_count() or 1):
        trials += batch
        progress(len(trials))
    by_place: dict[_Place, list[dict[str, Any]]] = defaultdict(list)
    for trial in trials:
        for result in trial.results:
            by_place[result["name"], tuple(result["point"].items())].append(result)
    results = [_figures(place, found) for place, found in by_place.items()]
    inside = [trial.in_region for trial in trials if trial.in_region is not None]
    failures = Counter(trial.failure for trial in trials if trial.failure)
    joint = None
    if inside:
        stated = results[0]["probability"]
        joint = {"covered": sum(inside) / len(inside), "runs": len(inside), "probability": stated}
    judged = [*results, *filter(None, [joint])]
    for entry in judged:
        entry["too_low"] = _chance_of_so_few(entry) < FALSE_ALARM / len(judged)
    return {
        "runs": runs,
        "seed": seed,
        "simulated": True,
        "results": results,
        "region": joint,
        "runs_with_rejections": sum(trial.rejected for trial in trials),
        "failures": [{"message": text, "runs": count} for text, count in failures.most_common()],
    }


def _batches(setup: Setup, seeds: range, workers: int) -> Iterator[list[_Trial]]:
    batches = [seeds[start : start + BATCH] for start in range(0, len(seeds), BATCH)]
    if workers == 1 or len(seeds) < FEWEST_SHARED:
        yield from map(partial(_try, setup), batches)
        return
    # Spawned, as on Windows; Ctrl-C is this process's to handle.
    pool = ProcessPoolExecutor(
        min(workers, len(batches)),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield from pool.map(partial(_try, setup), batches)
    finally:
        pool.shutdown(cancel_futures=True)


def _try(setup: Setup, seeds: range) -> list[_Trial]:
    return [_one(bind(setup), seed) for seed in seeds]


def _one(method: Method[Any], seed: int) -> _Trial:
    with Store(None) as store:
        try:
            stored = load_result(store, start_run(store, method, seed=seed))
        except MeasurementError as error:
            return _Trial(failure=str(error))
    document = stored.document if stored else {}
    results = [result for result in document["results"] if "truth" in result]
    if not results:
        return _Trial(failure="The simulated bench knows the truth of none of the results.")
    in_region = None
    if stored and document.get("region") and len(results) == len(document["results"]):
        values = loads(stored.archive)
        joint = region([values[str(i)] for i in range(len(results))], results[0]["probability"])
        in_region = bool(joint.contains([result["truth"] for result in results]))
    kept = ("name", "point", "value", "truth", "u", "U", "dof", "probability")
    failure = next((point["reason"] for point in document.get("failed", ())), "")
    rejected = any(warning["code"] == "rejected" for warning in document["warnings"])
    figures = [{key: result[key] for key in kept} for result in results]
    return _Trial(figures, in_region, failure, rejected)


def _figures(place: _Place, results: Sequence[dict[str, Any]]) -> dict[str, Any]:
    count = len(results)
    stated = all(result["u"] > 0 for result in results)
    squares = sum(((r["value"] - r["truth"]) / r["u"]) ** 2 for r in results) if stated else 0.0
    # Student's t has the variance ν/(ν − 2), and none at all for ν ≤ 2.
    dofs = [result["dof"] or math.inf for result in results]
    variance = sum(1 + 2 / (dof - 2) for dof in dofs) / count if min(dofs) > 2 else None
    return {
        "name": place[0],
        "point": dict(place[1]),
        "runs": count,
        "probability": results[0]["probability"],
        "covered": sum(abs(r["value"] - r["truth"]) <= r["U"] for r in results) / count,
        "rms_z": math.sqrt(squares / count) if stated else None,
        "expected_rms_z": variance and math.sqrt(variance),
    }


def _chance_of_so_few(entry: dict[str, Any]) -> float:
    from scipy.special import bdtr

    hits = round(entry["covered"] * entry["runs"])
    return float(bdtr(hits, entry["runs"], entry["probability"]))
