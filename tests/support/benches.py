"""Runs shipped procedures on simulated benches that a test has altered."""

from dataclasses import dataclass, field

from support.documents import run_document

from calbench.errors import StoppedError
from calbench.lab.files import merged
from calbench.lab.folder import Lab
from calbench.records import runs
from calbench.records.readings import load_readings
from calbench.records.store import Store
from calbench.runner import Control, Listener
from calbench.workflows.runs.measuring import Attendance, resume_run, start_run
from calbench.workflows.runs.planning import plan_run
from calbench.workflows.runs.preparing import bind, prepare


class Hooks(Listener):
    """Calls `on_reading(count)` after each stored reading, and keeps what it is told."""

    def __init__(self, on_reading=None):
        self.on_reading = on_reading or (lambda count: None)
        self.count = 0
        self.notes = []
        self.steps = []

    def reading(self, observation, record):
        self.count += 1
        self.on_reading(self.count)

    def note(self, text):
        self.notes.append(text)

    def progress(self, progress):
        self.steps.append(progress)


@dataclass
class Rehearsal:
    """One run in a store in memory. `physics` is laid over the bench's [simulation] table."""

    lab: object
    procedure: object = "direct-comparison"
    settings: dict = field(default_factory=dict)
    physics: dict = field(default_factory=dict)
    store: Store = field(default_factory=lambda: Store(None))
    simulation: object = None
    control: Control = None

    def start(self, seed=1, *, listener=None, operator=None):
        setup = prepare(self.lab, self.procedure, sim=True, settings=self.settings).setup
        bench = setup.bench.model_copy(
            update={"simulation": merged(setup.bench.simulation, self.physics)}
        )
        method = bind(setup.model_copy(update={"bench": bench}))
        start_run(self.store, plan_run(method), self._attendance(listener, operator), seed=seed)
        return self

    def resume(self, *, listener=None, operator=None):
        resume_run(self.store, self.run.id, self._attendance(listener, operator))
        return self

    def stopping_after(self, readings):
        return Hooks(lambda count: count == readings and self.control.stop())

    def _attendance(self, listener, operator):
        self.control = Control()
        return Attendance(
            operator, self.control, listener or Listener(), lambda s: setattr(self, "simulation", s)
        )

    @property
    def world(self):
        return self.simulation.world

    @property
    def run(self):
        return runs.list_runs(self.store)[-1]

    @property
    def readings(self):
        return load_readings(self.store, self.run)

    @property
    def document(self):
        return run_document(self.store, self.run)

    @property
    def result(self):
        return self.document["results"][0]

    @property
    def error(self):
        return self.result["value"] - self.result["truth"]

    @property
    def rejected(self):
        """Each rejected attempt's observation, and its reason."""
        found = self.readings.query("reason != ''").drop_duplicates(["observation", "attempt"])
        return list(zip(found["observation"], found["reason"], strict=True))

    @property
    def warnings(self):
        return {warning["code"] for warning in self.document["warnings"]}


def contribution(result, source):
    """The contributions of the budget lines whose name holds `source`."""
    return [abs(row["contribution"]) for row in result["budget"] if source in row["source"]]


def fault(instrument, kind, **more):
    """The physics of a bench with one fault."""
    return {"faults": [{"instrument": instrument, "kind": kind, **more}]}


def write_bench(folder, name, *changes, head=""):
    """A shipped bench as a file of the test's own, with pairs of texts replaced."""
    text = Lab(folder).find("bench", name).read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path = folder / f"own-{name}.toml"
    path.write_text(f"{head}\n{text}", encoding="utf-8")
    return str(path)


class Person:
    """Notes whether any source was on at each prompt, and refuses those of one kind."""

    def __init__(self, run, refusing=None):
        self.run, self.refusing, self.met = run, refusing, []

    def ask(self, prompt):
        self.met.append((prompt.kind, self.run.world.live))
        if prompt.kind == self.refusing:
            raise StoppedError("No.")
        return prompt.display if prompt.kind == "reading" else ""

    @property
    def kinds(self):
        return [kind for kind, _ in self.met]
