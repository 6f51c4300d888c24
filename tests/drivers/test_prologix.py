"""Several instruments behind one Prologix adapter: in virtual time, and through pyvisa-py."""

import sys
from contextlib import ExitStack

import pytest
from support.benches import Hooks, Rehearsal, fault, write_bench
from support.sweeps import sweep

from calbench.drivers import Buses, lock_file, resource_manager
from calbench.errors import BadInputError, InstrumentError
from calbench.lab.adapters import adapter_address, behind
from calbench.lab.bench import load_bench
from calbench.locks import held
from calbench.ports import SystemClock
from calbench.simulation import PtyServer, SocketServer, simulate
from calbench.workflows.runs.checking import check_bench
from calbench.workflows.runs.planning import plan_run
from calbench.workflows.runs.preparing import prepare
from calbench.workflows.simulated.served import serve_bench

ETHERNET, USB = "PRLGX-TCPIP0::127.0.0.1::1234::INTFC", "PRLGX-ASRL0::3::INTFC"
QUICK = ("--yes", "--json", "--set", "settling=0.2", "--set", "observations=2")


def adapted(folder, name, *changes, adapter=ETHERNET):
    return write_bench(folder, name, *changes, head=f'adapters = ["{adapter}"]')


@pytest.mark.parametrize("adapter", [ETHERNET, USB])
def test_a_source_a_meter_and_a_switch_share_one_adapter(lab, tmp_path, adapter):
    run = Rehearsal(lab, settings={"simulation": adapted(tmp_path, "resistance", adapter=adapter)})
    assert abs(run.start().error) < run.result["U"]
    assert run.warnings == set()
    assert run.world.adapters[adapter].memory_writes == 0


def test_readings_of_32_s_get_through_an_adapter_that_waits_3_s_at_most(lab, tmp_path):
    run = sweep(lab, "ac-meter", simulation=adapted(tmp_path, "ac-meter")).start()
    assert set(run.readings["status"]) == {"ok"}
    assert run.readings["time"].diff()[run.readings["name"] == "item"].min() > 32
    assert abs(run.error) < run.result["U"]


@pytest.mark.parametrize("kind", ["timeout", "late", "garbage", "drop"])
def test_a_bad_reply_behind_an_adapter_is_taken_again(lab, tmp_path, kind):
    physics = fault("nanovoltmeter", kind, after_readings=6)
    run = Rehearsal(lab, settings={"simulation": adapted(tmp_path, "resistance")}, physics=physics)
    assert abs(run.start().error) < run.result["U"]
    assert len(run.readings.query("status == 'ok'")) == 44


def test_an_adapter_that_hangs_up_stops_the_run_and_is_reopened_to_switch_off(lab, tmp_path):
    run = Rehearsal(lab, settings={"simulation": adapted(tmp_path, "resistance")})
    with pytest.raises(InstrumentError, match="the adapter PRLGX-TCPIP0"):
        run.start(listener=Hooks(lambda n: n == 5 and run.world.adapters[ETHERNET].connect()))
    assert not run.world.live


def test_two_adapters_a_secondary_address_and_an_idle_source(lab, tmp_path):
    idle = '[instruments.idle]\nmodel = "keithley-2400"\naddress = "GPIB0::24::INSTR"\n[roles]'
    bench = write_bench(
        tmp_path,
        "resistance",
        ("GPIB0::7::", "GPIB1::12::3::"),
        ("[roles]", idle),
        head=f'adapters = ["{ETHERNET}", "PRLGX-ASRL1::4::INTFC"]',
    )
    run, hooks = Rehearsal(lab, settings={"simulation": bench, "observations": 2}), Hooks()
    hooks.started = lambda *_: run.world.fakes["idle"].press_output_key()
    assert abs(run.start(listener=hooks).error) < run.result["U"]
    assert not run.world.live


def test_a_run_through_pyvisa_py_and_an_ethernet_adapter(lab, tmp_path, calbench):
    file = tmp_path / "served.toml"
    with serve_bench(lab, adapted(tmp_path, "resistance"), "direct-comparison", out=file) as served:
        assert [answer["ok"] for answer in calbench("check", file, "--json").json] == [True] * 3
        [result] = calbench("run", "direct-comparison", "--bench", file, *QUICK).json["results"]
        assert abs(result["value"] - served.simulation.truth("R_X")) < 3 * result["u"]
        assert not served.simulation.world.live


@pytest.mark.parametrize("server", [SocketServer, PtyServer])
def test_a_reply_slower_than_the_adapter_waits_comes_through_pyvisa_py(lab, tmp_path, server):
    if server is PtyServer and sys.platform == "win32":
        pytest.skip("needs a pseudo-terminal")
    setup = prepare(lab, "substitution", bench=adapted(tmp_path, "substitution")).setup
    with simulate(setup, seed=1, clock=SystemClock()) as simulation, server(simulation) as served:
        bench = setup.bench.model_copy(update={"adapters": tuple(served.adapters)})
        buses = Buses(bench, lambda: resource_manager("@py"))
        meter, switch = (buses.open_resource(f"GPIB0::{n}::INSTR") for n in (22, 9))
        meter.timeout = 10_000
        meter.write_raw(b"END ALWAYS;INBUF ON;DCV 1E+1;NPLC 80;TRIG SGL\n")  # 3.4 s
        switch.write_raw(b"*IDN?\n")
        assert b"34970A" in switch.read_raw()
        assert abs(float(meter.read_raw())) < 12
        buses.close()


def test_an_adapter_that_is_not_there_is_named(lab, tmp_path):
    file = tmp_path / "served.toml"
    with serve_bench(lab, adapted(tmp_path, "resistance"), "direct-comparison", out=file):
        pass
    answers = check_bench(lab, file)
    assert ["Check the adapter's cable" in answer.problem for answer in answers] == [True] * 3


def test_two_runs_cannot_share_an_adapter_even_for_other_instruments(lab, tmp_path):
    file = tmp_path / "served.toml"
    with ExitStack() as exits:
        exits.enter_context(
            serve_bench(lab, adapted(tmp_path, "resistance"), "direct-comparison", out=file)
        )
        exits.enter_context(held(lock_file(load_bench(lab, file)[0], "GPIB0::30::INSTR")))
        assert all("is in use by another run" in each.problem for each in check_bench(lab, file))


@pytest.mark.parametrize(
    ("name", "board", "link"),
    [
        ("PRLGX-TCPIP::192.0.2.7::INTFC", 0, "TCPIP0::192.0.2.7::1234::SOCKET"),
        ("prlgx-tcpip2::bench-2::99::intfc", 2, "TCPIP0::bench-2::99::SOCKET"),
        ("PRLGX-ASRL1::COM3::INTFC", 1, "ASRL3::INSTR"),
        ("PRLGX-ASRL::/dev/ttyUSB0::INTFC", 0, "ASRL/dev/ttyUSB0::INSTR"),
    ],
)
def test_an_adapter_serves_its_own_board_alone(name, board, link):
    assert adapter_address(name).link == link
    assert behind([name], f"GPIB{board}::7::INSTR")[1] == (7,)
    assert behind([name], f"GPIB{board + 1}::7::INSTR") is None


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ('adapters = ["COM3"]', "adapters: .*not the address of a Prologix adapter"),
        (f'adapters = ["{ETHERNET}", "{USB}"]', "same board number"),
        (f'adapters = ["{USB}", "PRLGX-ASRL1::COM3::INTFC"]', "listed twice"),
    ],
)
def test_a_wrong_adapter_is_named(lab, tmp_path, head, message):
    with pytest.raises(BadInputError, match=message):
        load_bench(lab, write_bench(tmp_path, "resistance", head=head))


def test_an_adapter_given_as_an_instruments_address_says_where_it_belongs(lab, tmp_path):
    bench = write_bench(tmp_path, "resistance", ("GPIB0::12::INSTR", ETHERNET))
    with pytest.raises(BadInputError, match=r"is an adapter\. Write adapters = "):
        plan_run(prepare(lab, "direct-comparison", sim=True, settings={"simulation": bench}))


def test_adapters_written_below_a_table_are_sent_to_the_top(lab, tmp_path):
    bench = write_bench(tmp_path, "resistance", ("[roles]", f'adapters = ["{ETHERNET}"]\n[roles]'))
    with pytest.raises(
        BadInputError, match=r"instruments\.scanner\.adapters: move adapters to the top"
    ):
        load_bench(lab, bench)
