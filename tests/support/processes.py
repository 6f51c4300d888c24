"""A run in a process of its own, against fakes on loopback sockets."""

import subprocess
import sys
import time

from calbench.workflows.simulated.served import serve_bench

FAST_METER = ("--set", "nplc=0.1")


class Served:
    def __init__(self, lab, folder, exits, bench="resistance", procedure="direct-comparison"):
        self.file, self._exits = folder / "served.toml", exits
        serving = serve_bench(lab, bench, procedure, out=self.file)
        self.simulation = exits.enter_context(serving).simulation
        self.world = self.simulation.world
        self.run = ("run", procedure, "--bench", self.file, "--yes", *FAST_METER)

    def launch(self, *words, stdin=subprocess.PIPE):
        process = subprocess.Popen(
            [sys.executable, "-m", "calbench", *self.run, *words],
            stdin=stdin,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        )
        self._exits.enter_context(process)
        self._exits.callback(process.kill)
        return process

    def wait_until(self, condition, process):
        deadline = time.monotonic() + 60
        while not condition():
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.002)
