"""After a run dies, its guardian switches the sources off. Real processes, and served fakes."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from support.benches import write_bench
from support.processes import Served

from calbench.drivers import lock_file
from calbench.lab.bench import load_bench
from calbench.locks import held
from calbench.records.runs import DIED

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds the guardian in /proc")
LONG_WAIT = ("--set", "settling=1 h")
ADAPTER = 'adapters = ["PRLGX-TCPIP0::127.0.0.1::1234::INTFC"]'


@pytest.fixture
def serve(lab, tmp_path):
    with ExitStack() as exits:
        yield lambda *bench: Served(lab, tmp_path, exits, *bench)


def live_run(served, *words, sources=1):
    process = served.launch(*(words or LONG_WAIT))
    served.wait_until(
        lambda: sum(bool(o.drive) for o in served.world.outputs.values()) == sources, process
    )
    return process


def guardian_of(process):
    [child] = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text("ascii").split()
    return int(child)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text("ascii").split()[2] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def kill(process, name="SIGKILL"):
    """The whole group, as a closed terminal does. Returns when the guardian is done."""
    guardian = guardian_of(process)
    os.killpg(process.pid, getattr(signal, name))
    process.wait()
    eventually(lambda: is_gone(guardian))


def message(calbench):
    [run] = calbench("runs", "--json").json
    assert run["status"] == "interrupted"
    return run["message"]


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSEGV"])
def test_a_source_goes_off_after_a_kill_or_a_crash_and_that_is_recorded(serve, calbench, name):
    served = serve()
    kill(live_run(served), name)
    assert not served.world.live
    assert message(calbench) == (
        "The process ended without warning. The guardian switched off source, and read that back."
    )
    said = calbench("transcript", "SIM-0001").out.partition("The run has died")[2]
    assert said.index("*IDN?") < said.index("OUTP OFF") < said.index("OUTP?")


@pytest.mark.parametrize("head", ["", ADAPTER])
def test_both_sources_go_off_directly_or_behind_one_adapter(serve, tmp_path, calbench, head):
    served = serve(write_bench(tmp_path, "potentiometer", head=head), "potentiometer")
    kill(live_run(served, sources=2))
    assert not served.world.live
    assert not message(calbench).startswith(DIED)


def test_a_silent_source_is_told_all_the_same_and_reported(serve, tmp_path, calbench):
    hasty = ('address = "GPIB0::12::INSTR"', 'address = "GPIB0::12::INSTR"\nlink.timeout = 0.3')
    served = serve(write_bench(tmp_path, "potentiometer", hasty), "potentiometer")
    process = live_run(served, sources=2)
    time.sleep(0.3)
    served.simulation.inject("source", "timeout", after_commands=0, times="always")
    kill(process)
    assert not served.world.live
    said = message(calbench)
    assert said.startswith(DIED)  # which raises the bench screen's alarm
    assert "switched off working" in said
    assert "source is not confirmed off" in said
    assert "DANGER" in calbench("runs").out


def test_another_instrument_at_the_address_is_not_touched(serve, calbench):
    served = serve()
    process, source = live_run(served), served.world.fakes["source"]
    time.sleep(0.3)
    execute = source.execute
    source.execute = lambda line: (
        "KEITHLEY,MODEL 6221,OTHER,1" if line == "*IDN?" else execute(line)
    )
    kill(process)
    assert served.world.live
    assert "It was not touched" in message(calbench)


def test_a_source_that_another_run_has_taken_is_not_touched(serve, lab, calbench):
    served = serve()
    process, bench = live_run(served), load_bench(lab, served.file)[0]
    os.kill(guardian := guardian_of(process), signal.SIGSTOP)
    process.kill()
    process.wait()
    with held(lock_file(bench, bench.instruments["source"].address), 5):
        time.sleep(0.2)
        before = served.world.faults.commands["source"]
        os.kill(guardian, signal.SIGCONT)
        eventually(lambda: is_gone(guardian))
    assert served.world.faults.commands["source"] == before
    assert "Another run has taken it" in message(calbench)


def test_resume_waits_for_the_guardian(serve, calbench):
    served = serve()
    process = live_run(served, "--set", "settling=0.5", "--set", "observations=1")
    os.kill(guardian := guardian_of(process), signal.SIGSTOP)
    process.kill()
    process.wait()
    words = [sys.executable, "-m", "calbench", "resume", "SIM-0001", "--yes"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as resumed:
        try:
            assert b"Waiting for the guardian" in resumed.stderr.readline()
            before = served.world.faults.commands.total()
            time.sleep(0.5)
            assert served.world.faults.commands.total() == before
        finally:
            os.kill(guardian, signal.SIGCONT)
        assert resumed.wait(60) == 0
    assert "The guardian switched off source" in calbench("transcript", "SIM-0001").out
    assert calbench("verify", "SIM-0001", "--json").json["ok"]


def test_a_guardian_outlasts_a_stop_signal_and_one_that_is_killed_is_replaced(serve, calbench):
    served = serve()
    process = live_run(served)
    first = guardian_of(process)
    os.kill(first, signal.SIGTERM)
    time.sleep(0.3)
    assert not is_gone(first)
    os.kill(first, signal.SIGKILL)

    def is_on_watch():
        with suppress(OSError, ValueError):  # between the two, there is none
            files = Path(f"/proc/{(pid := guardian_of(process))}/fd").iterdir()
            return pid != first and any("guardian.lock" in str(f.readlink()) for f in files)

    eventually(is_on_watch)
    time.sleep(0.3)
    kill(process)
    assert not served.world.live
    assert "OUTP ON" in calbench("transcript", "SIM-0001").out


def test_a_run_that_ends_well_leaves_no_guardian_and_no_word_of_one(serve, calbench):
    served = serve()
    process = live_run(served, "--set", "settling=0.2", "--set", "observations=1")
    guardian = guardian_of(process)
    assert process.wait(60) == 0
    assert is_gone(guardian)
    assert "guardian" not in calbench("transcript", "SIM-0001").out


def test_no_output_comes_on_without_a_guardian(serve, calbench, monkeypatch, tmp_path):
    served = serve()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    outcome = calbench(*served.run)
    assert outcome.status == 1
    assert "the guardian process did not start" in outcome.err
    assert "OUTP ON" not in calbench("transcript", "SIM-0001").out


FORKING = """
import os, sys, time
from calbench import Laboratory

class Forks:
    def waiting(self, seconds):
        if os.fork() == 0:
            time.sleep(600)
        print("forked", flush=True)

Laboratory().run(
    "direct-comparison", bench=sys.argv[1], yes=True, set={"settling": "1 h"}, listener=Forks()
)
"""


def test_a_child_that_a_script_has_forked_does_not_keep_the_source_on(serve):
    served = serve()
    words = [sys.executable, "-c", FORKING, served.file]
    with subprocess.Popen(words, stdout=subprocess.PIPE, start_new_session=True) as script:
        try:
            assert script.stdout.readline() == b"forked\n"
            assert served.world.live
            script.kill()
            eventually(lambda: not served.world.live, 20)
        finally:
            os.killpg(script.pid, signal.SIGKILL)
