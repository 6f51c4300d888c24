"""How long the sources stay on after a run is killed, against fakes on loopback sockets."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import at_most

from calbench.lab.folder import Lab
from calbench.workflows.simulated.served import serve_bench

KILLS = 8  # of each job, at moments spread over its first steps
ADAPTER = 'adapters = ["PRLGX-TCPIP0::127.0.0.1::1234::INTFC"]\n'
SWEEP = ("voltages=10 V", "frequencies=40 Hz", "points=[]", "settling=0")
SWEEP += ("standard_gives=error", "standard.quantity=error", "warm_up=0")
# Procedure, bench, its further first line, and settings. In a sweep, the kill meets a 5700A that is
# settling, or a 3458A in a reading of 32 s.
JOBS = (
    ("direct-comparison", "resistance", "", ()),
    ("potentiometer", "potentiometer", ADAPTER, ()),
    ("ac-source", "ac-source-meter", "", SWEEP),
    ("ac-source", "ac-source-meter", ADAPTER, SWEEP),
)


def seconds_until_off(lab: Lab, procedure: str, bench: Path, settings, wait: float) -> float:
    file = lab.path / "served.toml"
    with serve_bench(lab, bench, procedure, out=file) as served:
        world = served.simulation.world
        words = ["run", procedure, "--bench", file, "--lab", lab.path, "--yes"]
        words += [word for setting in settings for word in ("--set", setting)]
        command = [sys.executable, "-m", "calbench", *words]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
            while not world.live and run.poll() is None:
                time.sleep(0.005)
            time.sleep(wait)
            while not world.live and run.poll() is None:
                time.sleep(0.005)
            if run.poll() is not None:
                raise RuntimeError(f"{procedure} ended before it could be killed")
            run.kill()
            killed = time.monotonic()
        while world.live and time.monotonic() - killed < 60:
            time.sleep(0.005)
        taken = time.monotonic() - killed
        time.sleep(1.5)  # the guardian reads back, and writes its record
    return taken


def main() -> bool:
    held = []
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        for procedure, name, head, settings in JOBS:
            bench = lab.path / "bench.toml"
            bench.write_text(head + lab.find("bench", name).read_text("utf-8"), "utf-8")
            waits = [(2.1 if settings else 0.37) * turn for turn in range(KILLS)]
            times = [seconds_until_off(lab, procedure, bench, settings, wait) for wait in waits]
            way = "through an adapter" if head else "direct"
            held.append(at_most(f"seconds until off, {name}, {way}", max(times), 5, "the longest"))
    return all(held)


if __name__ == "__main__":
    sys.exit(not main())
