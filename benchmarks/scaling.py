"""Ten times the work against a tenth of it: time and memory of whole commands.

Each is run in a fresh process, after a small run of the same kind has done the importing, so that
start-up does not flatter the ratio. Memory is the peak that tracemalloc sees, in a run of its own.
"""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import uuid
from pathlib import Path

from timing import at_most

CASES = {"readings": 100_000, "points": 500, "runs": 10_000}


def command(*words: object) -> None:
    from calbench.cli.main import main

    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        status = main([str(word) for word in words])
    if status:
        sys.exit(err.getvalue())


def readings(count: int, lab: Path):
    words = ("run", "direct-comparison", "--sim", "--set", f"observations={count // 4}")
    return lambda: command(*words, "--lab", lab)


def points(count: int, lab: Path):
    from calbench.lab.folder import Lab
    from calbench.records.store import Store
    from calbench.workflows.runs.measuring import start_run
    from calbench.workflows.runs.planning import plan_run
    from calbench.workflows.runs.preparing import prepare

    settings = {
        "voltages": [1.0, 2.0],
        "frequencies": [1000 + 10 * i for i in range(count // 2)],
    }

    def sweep():
        with Store(Lab(lab).store) as store:
            start_run(
                store, plan_run(prepare(Lab(lab), "ac-dc-transfer", sim=True, settings=settings))
            )

    return sweep


def runs(count: int, lab: Path):
    """In a lab of that many complete runs: list them, show one, and make another."""
    from calbench.records.journal import Journal
    from calbench.records.results import load_observations, load_result, save_result
    from calbench.records.runs import create_run, find_run, load_setup, set_status
    from calbench.records.store import Store

    command("run", "direct-comparison", "--sim", "--lab", lab)
    with Store(lab / "records.sqlite") as store, store.transaction():
        first = find_run(store, "SIM-0001")
        setup, result = load_setup(store, first), load_result(store, first)
        table = load_observations(store, first, result.revision)
        observed = [(key, found, "") for key, found in Journal(store, first).accepted().items()]
        for _ in range(count - 1):
            run = create_run(store, setup.model_copy(update={"uid": uuid.uuid4().hex}), time=0.0)
            Journal(store, run).add_whole(observed)
            save_result(store, run, result.result, table, 0.0)
            set_status(store, run, "complete", 0.0, sources_off=True)

    def use():
        command("runs", "--lab", lab)
        command("show", "SIM-0001", "--lab", lab)
        command("run", "direct-comparison", "--sim", "--lab", lab)

    return use


def measure(case: str, count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        make = globals()[case]
        make(8, Path(folder) / "warm")()
        job = make(count, Path(folder) / "lab")
        began = time.perf_counter()
        job()
        seconds = time.perf_counter() - began
        tracemalloc.start()
        job()
        return {"seconds": seconds, "bytes": tracemalloc.get_traced_memory()[1]}


def main() -> bool:
    holds = []
    for case, count in CASES.items():
        small, large = (
            json.loads(subprocess.check_output([sys.executable, __file__, case, str(size)]))
            for size in (count // 10, count)
        )
        name = f"{count} {case} / a tenth"
        seconds, size = (large[key] / small[key] for key in ("seconds", "bytes"))
        holds.append(at_most(f"{name}, time", seconds, 12, f"{large['seconds']:.2f} s"))
        holds.append(at_most(f"{name}, memory", size, 12, f"{large['bytes'] / 1e6:.0f} MB"))
    return all(holds)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
    else:
        sys.exit(not main())
