"""A small version of benchmarks/faults.py."""

from dataclasses import replace

import faults
import pytest

from calbench.drivers.remote import RemoteMeter

SHORT = (("voltages", "10 V"), ("frequencies", "1 kHz"), ("points", ()), ("cycles", 4))
JOBS = [
    replace(job, settings=job.settings + SHORT) if job.procedure.startswith("ac-") else job
    for job in faults.JOBS
]


@pytest.mark.parametrize("part", range(4))
def test_no_fault_gives_a_wrong_number_in_silence_or_switches_an_output_on(part):
    trials = list(faults.at_random(120, jobs=JOBS))[part::4]
    outcomes = [faults.carry_out(trial) for trial in trials]
    assert [(each.trial, each.breaches) for each in outcomes if each.breaches] == []
    assert {"stopped", "warned", "right"} <= {each.verdict for each in outcomes}


def test_the_campaign_can_fail(monkeypatch):
    monkeypatch.setattr(RemoteMeter, "confirm", lambda self: None)
    monkeypatch.setattr("calbench.runner.outliers.OutlierWatch.judge", lambda self, readings: [])
    trials = faults.at_every_message(["spike"], every=40)
    assert "WRONG" in {faults.carry_out(trial).verdict for trial in trials}
