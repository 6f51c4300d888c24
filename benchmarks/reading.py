"""The cost of taking and storing one reading, on the same fake meter and the same disk.

The fake answers at once, so nothing hides the overhead: a real reading takes 20 ms to 4 s.
"""

import contextlib
import io
import sqlite3
import statistics
import sys
import tempfile
import time
from pathlib import Path

from timing import at_most

from calbench.lab.folder import Lab
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.records.store import Store
from calbench.workflows.runs.measuring import Attendance, start_run
from calbench.workflows.runs.planning import plan_run
from calbench.workflows.runs.preparing import prepare

READINGS = 20  # a turn; short, so that each meets the same machine
ROUNDS = 400


def bare(meter, folder: Path):
    db = sqlite3.connect(folder / "bare.sqlite")
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = FULL")
    db.execute("CREATE TABLE readings (time REAL, value REAL)")

    def one():
        with db:
            value = float(meter.query(":READ?"))
            db.execute("INSERT INTO readings VALUES (?, ?)", (time.time(), value))

    return one, db.close


def qcodes(meter, folder: Path, exits: contextlib.ExitStack):
    from qcodes import dataset
    from qcodes.parameters import Parameter

    exits.enter_context(contextlib.redirect_stdout(io.StringIO()))
    dataset.initialise_or_create_database_at(folder / "qcodes.sqlite")
    voltage = Parameter("voltage", get_cmd=lambda: float(meter.query(":READ?")))
    measurement = dataset.Measurement(dataset.load_or_create_experiment("benchmark", "fake"))
    measurement.register_parameter(voltage)
    saver = exits.enter_context(measurement.run())

    def one():
        saver.add_result((voltage, voltage()))
        saver.flush_data_to_database(block=True)

    return one


def main() -> bool:
    times: dict[str, list[float]] = {"calbench": [], "bare": [], "QCoDeS": []}
    benches = []

    class Timed(DirectComparison):
        """Times `run.measure` inside a real run, turn about with the others."""

        def acquire(self, run):
            plan = self.plan()
            setting = plan.meters["meter_n"][0]
            meter = benches[0].manager.open_resource(
                "GPIB0::7::INSTR", read_termination="\n", write_termination="\n"
            )
            with contextlib.ExitStack() as exits:
                plain, close = bare(meter, folder)
                exits.callback(close)
                jobs = {
                    "calbench": lambda: run.measure("spare", "meter_n", setting),
                    "bare": plain,
                    "QCoDeS": qcodes(meter, folder, exits),
                }

                def take():
                    run.apply("source", plan.drives["source"][0])
                    for name, one in list(jobs.items()) * ROUNDS:
                        began = time.perf_counter()
                        for _ in range(READINGS):
                            one()
                        times[name].append((time.perf_counter() - began) / READINGS)

                run.observe("timed", take)
            super().acquire(run)

        def evaluate(self, readings):
            return super().evaluate(readings[readings["name"] != "spare"])

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lab = Lab(folder)
        with Store(lab.store) as store:
            setup = prepare(lab, "direct-comparison", sim=True).setup
            start_run(store, plan_run(Timed(setup)), Attendance(on_simulation=benches.append))
    ours, plain, theirs = (statistics.fmean(found) for found in times.values())
    detail = f"{1e3 * ours:.2f} ms, {1e3 * plain:.2f} ms"
    return all(
        [
            at_most("reading / query and commit", ours / plain, 1.6, detail),
            at_most("reading / QCoDeS", ours / theirs, 1, f"QCoDeS {1e3 * theirs:.2f} ms"),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
