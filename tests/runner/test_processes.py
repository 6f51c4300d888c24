"""Real processes and real signals, against fakes on loopback sockets through pyvisa-py."""

import os
import signal
import sys
from contextlib import ExitStack

import pytest
from support.processes import FAST_METER, Served

from calbench.workflows.simulated.served import serve_bench

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
QUICK = ("--set", "settling=0.01", "--set", "observations=1")


@pytest.fixture
def served(lab, tmp_path):
    with ExitStack() as exits:
        yield Served(lab, tmp_path, exits)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP"])
def test_a_signal_in_a_long_wait_switches_the_source_off(served, calbench, name):
    process = served.launch("--set", "settling=1 h")
    served.wait_until(lambda: served.world.live, process)
    process.send_signal(getattr(signal, name))
    assert process.wait(30) == 130
    assert not served.world.live
    assert "Every source is off" in process.stderr.read()
    assert [run["status"] for run in calbench("runs", "--json").json] == ["interrupted"]


def test_kill_9_loses_at_most_one_reading_and_resume_finishes(served, calbench):
    process = served.launch("--set", "settling=0.4", "--set", "observations=2")
    taken = served.world.faults.readings
    served.wait_until(lambda: taken.total() >= 6, process)
    process.kill()
    process.wait()
    assert [run["status"] for run in calbench("runs", "--json").json] == ["interrupted"]
    assert taken.total() - len(calbench("readings", "SIM-0001", "--json").json) in (0, 1)

    document = calbench("resume", "SIM-0001", "--yes", "--json").json
    [result] = document["results"]
    assert (document["status"], document["conditions"]["Observations"]) == ("complete", "2")
    assert abs(result["value"] - served.simulation.truth("R_X")) < 3 * result["u"]
    assert not served.world.live
    assert served.world.abuses == []


def test_two_runs_cannot_share_an_instrument(served, calbench, tmp_path):
    process = served.launch("--set", "settling=1 h")
    served.wait_until(lambda: served.world.live, process)
    second = calbench(*served.run, "--lab", tmp_path / "another")
    assert second.status == 1
    assert "in use by another run" in second.err
    assert served.world.live  # and the first run is not disturbed
    assert [run["status"] for run in calbench("runs", "--json").json] == ["running"]
    assert "still running" in calbench("resume", "SIM-0001", "--yes").err


def test_a_run_on_fakes_is_simulated_whatever_its_bench_file_says(served, calbench):
    text = served.file.read_text(encoding="utf-8")
    served.file.write_text(text.replace("simulated = true", ""), encoding="utf-8")
    document = calbench(*served.run, *QUICK, "--json").json
    assert (document["run"], document["simulated"]) == ("SIM-0001", True)


def test_yes_does_not_confirm_a_hazardous_voltage(served, calbench):
    outcome = calbench(*served.run, *QUICK, "--set", "compliance=100 V", typed="\n")
    assert outcome.status == 130
    assert "HAZARDOUS VOLTAGE: the bench will carry up to 100 V" in outcome.err
    assert served.world.faults.readings.total() == 0
    assert calbench("resume", "SIM-0001", "--yes", typed="yes\n").status == 0


def test_yes_does_not_pretend_that_leads_were_moved(served, calbench):
    text = served.file.read_text(encoding="utf-8")
    unswitched = text.replace(", route = 101", "").replace(", route = 102", "")
    served.file.write_text(unswitched, encoding="utf-8")
    outcome = calbench(*served.run, *QUICK)
    assert outcome.status == 130
    assert "Connect nanovoltmeter to the standard" in outcome.err


def test_an_enter_pressed_early_does_not_confirm_that_leads_were_moved(served):
    import pty

    text = served.file.read_text(encoding="utf-8")
    unswitched = text.replace(", route = 101", "").replace(", route = 102", "")
    served.file.write_text(unswitched, encoding="utf-8")
    keyboard, terminal = pty.openpty()
    with os.fdopen(keyboard, "wb", buffering=0) as keys, os.fdopen(terminal, "rb") as stdin:
        keys.write(b"\n")
        process = served.launch(stdin=stdin)
        while "Connect nanovoltmeter to the standard" not in (line := process.stderr.readline()):
            assert line
        keys.write(b"stop\n")
        assert process.wait(30) == 130
    assert served.world.faults.readings.total() == 0


def test_another_instrument_at_an_address_is_refused_before_anything_is_energised(served, calbench):
    text = served.file.read_text(encoding="utf-8")
    served.file.write_text(text.replace("keithley-2182a", "keysight-34420a"), encoding="utf-8")
    outcome = calbench(*served.run)
    assert outcome.status == 1
    assert "which is not a Keysight 34420A" in outcome.err
    assert calbench("runs", "--json").json == []
    checked = calbench("check", served.file)
    assert checked.status == 1
    assert "FAILED nanovoltmeter" in checked.out
    assert "ok     source" in checked.out


def test_check_says_what_answered_and_what_to_try(lab, tmp_path, calbench):
    with ExitStack() as exits:
        served = Served(lab, tmp_path, exits)
        answers = calbench("check", served.file, "--json").json
    assert ["6221" in answers[0]["identity"], *(a["ok"] for a in answers)] == [True] * 4
    gone = calbench("check", served.file)
    assert gone.status == 1
    assert gone.out.count("FAILED") == 3
    assert "Check" in gone.out
    assert calbench("check", "resistance").status == 0


def test_another_methods_role_on_a_meter_needs_no_person(lab, calbench, tmp_path):
    file = tmp_path / "served.toml"
    with serve_bench(lab, "resistance-two-channel", out=file) as served:
        file.write_text(f'{served.bench_file}detector = "nanovoltmeter"\n', encoding="utf-8")
        words = ("run", "direct-comparison", "--bench", file, "--yes", "--json")
        assert calbench(*words, *FAST_METER, *QUICK).json["status"] == "complete"
