"""Ending `calbench serve`, as a process of its own."""

import signal
import socket
import subprocess
import sys

import pytest
from support.screen import PATIENCE, Client

from calbench.simulation.clock import VirtualClock
from calbench.workflows.simulated.served import serve_bench

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def _hear_hangups():
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup


@pytest.fixture
def served(lab):
    command = [sys.executable, "-m", "calbench", "serve", "--port", "0", "--lab", str(lab.path)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, preexec_fn=_hear_hangups, **pipes) as process:
        try:
            client = Client(process.stdout.readline().split()[-1])
            yield process, client
            client.http.close()
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP"])
def test_a_signal_switches_the_source_off_before_the_server_ends(served, lab, calbench, name):
    process, client = served
    (lab.path / "benches").mkdir(parents=True)
    out = lab.path / "benches" / "sockets.toml"
    with serve_bench(lab, "resistance", out=out, clock=VirtualClock(0.0)) as fakes:
        client.start("direct-comparison", {"bench": "sockets", "parameters.settling": "1 h"})
        client.answer(client.prompt())
        client.wait(lambda live: live["settling"])
        assert fakes.simulation.world.live
        process.send_signal(getattr(signal, name))
        assert process.wait(PATIENCE) == 0
        assert not fakes.simulation.world.live
    assert "Every source is off" in process.stderr.read()
    assert [run["status"] for run in calbench("runs", "--json").json] == ["interrupted"]


def test_after_ctrl_c_the_page_stays_until_a_source_is_switched_off_by_hand(by_hand, served):
    process, client = served
    client.start("direct-comparison-manual", by_hand)
    client.confirm_until("reading")
    process.send_signal(signal.SIGINT)
    live = client.wait(lambda live: live["prompt"] and live["prompt"]["kind"] == "off")
    client.answer(live["prompt"])
    assert process.wait(PATIENCE) == 0


def test_with_nobody_there_a_source_worked_by_hand_is_reported_as_on(by_hand, served):
    process, client = served
    client.start("direct-comparison-manual", by_hand)
    client.confirm_until("reading")
    process.terminate()
    assert process.wait(PATIENCE) == 1
    assert "A SOURCE MAY STILL BE ON" in process.stderr.read()


def test_a_port_in_use_is_named(calbench):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = calbench("serve", "--port", taken.getsockname()[1])
    assert outcome.status == 2
    assert "--port" in outcome.err
