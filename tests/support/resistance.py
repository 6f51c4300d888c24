"""Checks that every resistance method has to pass."""

import numpy as np
import pytest
from support.benches import Rehearsal

from calbench.errors import StoppedError
from calbench.workflows.runs.preparing import prepare
from calbench.workflows.simulated.coverage import study_coverage


@pytest.fixture
def evaluate(calbench, tmp_path):
    """Evaluates rows with a shipped procedure, or with one that is given as text."""

    def invoke(procedure, header, rows, *words):
        if "\n" in procedure:
            (tmp_path / "own.toml").write_text(procedure, encoding="utf-8")
            procedure = tmp_path / "own.toml"
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "rows.csv").write_text("\n".join(lines), encoding="utf-8")
        return calbench("evaluate", procedure, tmp_path / "rows.csv", "--json", *words)

    return invoke


def column(document, key):
    return [result[key] for result in document["results"]]


def correlations(document):
    return np.array(document["correlation"])[np.triu_indices(3, 1)]


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


def study(lab, procedure, runs, **settings):
    return study_coverage(
        prepare(lab, procedure, sim=True, settings=settings), runs, workers=1
    ).to_json()


def assert_honest(lab, procedure, runs=25, **settings):
    """Bounds that a sound procedure keeps in so few runs, and a u twice too small breaks."""
    found = study(lab, procedure, runs, **settings)
    assert not found["failures"]
    for result in found["results"]:
        assert result["covered"] >= 0.8
        assert 0.6 < result["rms_z"] < 1.45
    assert found["region"] is None or found["region"]["covered"] >= 0.8


def assert_resumes(lab, procedure, stops, **settings):
    """Without noise, a run that is stopped again and again ends as an unbroken one does."""
    physics = {"off": ["noise", "wander", "drift", "emf"]}
    whole = Rehearsal(lab, procedure, settings, physics).start()
    broken = Rehearsal(lab, procedure, settings, physics)
    for index, readings in enumerate(stops):
        with pytest.raises(StoppedError):
            (broken.resume if index else broken.start)(listener=broken.stopping_after(readings))
        assert not broken.world.live
    broken.resume()
    assert not broken.world.abuses
    used = [run.readings.query("status == 'ok'")["observation"].tolist() for run in (whole, broken)]
    assert used[0] == used[1]
    expected = column(whole.document, "value")
    assert column(broken.document, "value") == pytest.approx(expected, rel=1e-8)
