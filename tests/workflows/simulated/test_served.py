import socket
import subprocess
import sys
import tomllib

import pytest

from calbench.lab.bench import load_bench
from calbench.simulation import VirtualClock
from calbench.workflows.simulated.served import serve_bench


def client(table, instrument):
    _, host, port, _ = table["instruments"][instrument]["address"].split("::")
    assert host == "127.0.0.1"
    with socket.create_connection((host, int(port)), timeout=30) as connection:
        return connection.makefile("rwb", buffering=0)


def ask(stream, line):
    stream.write(line + b"\n")
    return stream.readline()


def test_the_printed_bench_is_the_same_bench_on_sockets(lab, tmp_path):
    out = tmp_path / "served.toml"
    with serve_bench(lab, "resistance", out=out, clock=VirtualClock(0.0)) as served:
        bench, _ = load_bench(lab, out)
        assert (bench.simulated, bench.visa, bench.simulation) == (True, "@py", None)
        assert bench.roles == load_bench(lab, "resistance")[0].roles
        assert served.procedure == "direct-comparison"
        table = tomllib.loads(served.bench_file)
        with client(table, "source") as first, client(table, "source") as second:
            assert ask(first, b"OUTP ON;*OPC?") == b"1\n"
            assert ask(second, b"OUTP?") == b"1\n"
        with client(table, "source") as third:
            assert ask(third, b"\xb0\xff\x00\nOUTP?") == b"1\n"
    with pytest.raises(ConnectionRefusedError):
        client(table, "source")


@pytest.mark.skipif(sys.platform == "win32", reason="terminate() is not a signal there")
def test_the_command_prints_its_bench_at_once_and_ends_on_a_signal():
    command = [sys.executable, "-m", "calbench", "sim", "serve", "resistance-two-channel"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            text = b""
            while b"meter_x" not in text and (line := server.stdout.readline()):
                text += line
            with client(tomllib.loads(text.decode()), "nanovoltmeter") as meter:
                assert b"2182A,SIMULATED" in ask(meter, b"*IDN?")
        finally:
            server.terminate()
        assert server.wait(30) == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["resistance-manual"], "needs hands, for supply, multimeter"),
        (["resistanse"], "Did you mean resistance?"),
        (["resistance", "--procedure", "nothing"], 'no procedure or file "nothing"'),
    ],
)
def test_what_cannot_be_served_is_refused(calbench, words, message):
    outcome = calbench("sim", "serve", *words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_labs_own_bench_file_is_never_overwritten(calbench, tmp_path):
    real = tmp_path / "real.toml"
    real.write_text("# ours", encoding="utf-8")
    assert calbench("sim", "serve", "resistance", "--out", real).status == 2
    assert real.read_text(encoding="utf-8") == "# ours"


def test_a_bench_that_no_procedure_names_borrows_one_and_keeps_its_own_text(lab, tmp_path):
    shipped = lab.find("bench", "resistance-two-meters").read_text(encoding="utf-8")
    own = tmp_path / "own.toml"
    own.write_text(shipped.replace("Simulated:", '\\"100 Ω\\" \\\\'), encoding="utf-8")
    with serve_bench(lab, own) as served:
        assert served.procedure == "direct-comparison"
        assert tomllib.loads(served.bench_file)["description"].startswith('"100 Ω" \\ a 2400')
