"""The coverage of every shipped procedure, and of three budgets that are spoilt on purpose.

    python3 bootstrap.py python benchmarks/honesty.py [RUNS]

It prints Markdown tables, and exits with 1 unless the sound ones hold and the spoilt ones do not.
"""

import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

from calbench.lab.folder import Lab
from calbench.methods.common import type_a
from calbench.methods.resistance.bridges.decade import DecadeErrors
from calbench.uncertainty import normal, paired
from calbench.workflows.runs.preparing import prepare
from calbench.workflows.simulated.coverage import study_coverage

LEAST_COVERED = 0.935
RMS_Z = (0.85, 1.2)
MOST_WARNED = 0.03  # of a shipped procedure's runs, by a test that chance can fail
NOISY_BENCH = """
[instruments.source]
model = "keithley-6221"
address = "GPIB0::12::INSTR"

[instruments.meter]
model = "keithley-2182a"
address = "GPIB0::7::INSTR"
datasheet.functions.dc_voltage.range.all = { accuracy = [{ of_reading = 0 }] }

[roles]
source = "source"
meter_n = { instrument = "meter", channel = 1 }
meter_x = { instrument = "meter", channel = 2 }

[simulation]
circuit = "series"
# Noise that is forgotten between readings, since type A needs independent observations.
sources.source = { wander = "10 ppm", noise_time = "0.1 s" }
"""


def within_bounds(study) -> bool:
    """The upper bound on rms z widens as Student's t does, where degrees of freedom are few."""
    joint = study["region"]
    return (
        not study["failures"]
        and not study["runs_with_rejections"]  # sound noise is never trimmed
        and (joint is None or joint["covered"] >= LEAST_COVERED)
        and all(
            result["covered"] >= LEAST_COVERED
            and RMS_Z[0] <= result["rms_z"] <= RMS_Z[1] * (result["expected_rms_z"] or 1)
            for result in study["results"]
        )
    )


def warned(study) -> float:
    return study["runs_with_statistical_warnings"] / study["runs"]


def sound_and_quiet(study) -> bool:
    """A warning that sound benches often raise teaches people to ignore it."""
    return within_bounds(study) and warned(study) <= MOST_WARNED


def no_emf_term(lab):
    """One polarity, and a budget that denies the thermal EMFs."""
    sound = {"polarity": "none"}
    return "direct-comparison", sound, sound | {"thermal_emf": 0}, nullcontext()


def independent_decade(lab):
    """Each balance gets an error of its own, though all three come from one box."""
    shared = DecadeErrors.error
    spoilt = patch.object(DecadeErrors, "error", lambda *given: normal(0.0, shared(*given).u))
    return "wheatstone-three-balance", {}, {}, spoilt


def covariance_ignored(lab):
    """A perfect standard and meter on a wandering current, so that type A is all there is."""
    (lab.path / "benches").mkdir(parents=True, exist_ok=True)
    (lab.path / "benches" / "noisy.toml").write_text(NOISY_BENCH, encoding="utf-8")

    def unpaired(columns, **_):
        return {name: paired({name: column})[name] for name, column in columns.items()}

    settings = {"simulation": "noisy", "standard.u": 0}
    return "direct-comparison", settings, settings, patch.object(type_a, "means", unpaired)


SABOTAGES = (no_emf_term, independent_decade, covariance_ignored)


def study(lab, procedure, settings, runs, workers=None):
    method = prepare(lab, procedure, sim=True, settings=settings)
    return study_coverage(method, runs, workers=workers).to_json()


def print_row(name, found, judge=within_bounds) -> bool:
    """Returns whether the row is in bounds."""

    def span(key, scale, digits):
        values = [scale * result[key] for result in found["results"]]
        return " to ".join(dict.fromkeys(f"{end:.{digits}f}" for end in (min(values), max(values))))

    joint = f"{100 * found['region']['covered']:.1f}" if found["region"] else ""
    cells = (name, len(found["results"]), span("covered", 100, 1), span("rms_z", 1, 2), joint)
    cells += (found["runs_with_rejections"], f"{100 * warned(found):.1f}")
    print("|", " | ".join(map(str, cells)), "|", "yes" if judge(found) else "NO", "|")
    sys.stdout.flush()
    return judge(found)


def main(runs: int) -> bool:
    header = (
        "| Results | Covered, % | rms z | Region, % | Rejections | Statistical warnings, % "
        "| In bounds |\n" + "|---" * 8 + "|"
    )
    as_expected = []
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        print("| Procedure", header)
        for name in lab.files("procedure"):
            as_expected.append(print_row(f"`{name}`", study(lab, name, {}, runs), sound_and_quiet))
        print("\n| Budget", header)
        for sabotage in SABOTAGES:
            procedure, sound, spoilt, damage = sabotage(lab)
            name = sabotage.__name__.replace("_", " ")
            if sound:
                as_expected.append(print_row(f"{name}: sound", study(lab, procedure, sound, runs)))
            with damage:  # which only this process has
                found = study(lab, procedure, spoilt, runs, 1)
            as_expected.append(not print_row(f"{name}: spoilt", found))
    return all(as_expected)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 1000))
