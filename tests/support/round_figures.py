"""Made-up instruments with round figures, so that a budget can be worked out on paper.

Everything is wired to channel 2, and channel 1 has quite other figures.
"""

METER = """
name = "Meter"
kind = "meter"
channels = [1, 2]
[[functions.dc_voltage.ranges]]
range = 10
channels = [1]
accuracy = [{ of_reading = 0.01 }]
[[functions.dc_voltage.ranges]]
range = 10
channels = [2]
resolution = 1e-6
input_resistance = 1e6
[[functions.dc_voltage.ranges.accuracy]]
of_reading = 30e-6
absolute = 7e-6
zero = 2e-6
heating = { above = 1, at = 10, of_reading = 100e-6 }
[[functions.ac_voltage.ranges]]
range = 10
channels = [1]
accuracy = [{ of_reading = 0.01 }]
[[functions.ac_voltage.ranges]]
range = 10
channels = [2]
resolution = 1e-5
input_resistance = 1e5
stability = { of_reading = 20e-6, absolute = 3e-6 }
accuracy = [
  { up_to = 1e3, of_reading = 200e-6, absolute = 50e-6 },
  { up_to = 1e5, of_reading = 900e-6, absolute = 80e-6 },
]
"""
SOURCE = """
name = "Source"
kind = "source"
channels = [1, 2]
[functions.dc_voltage]
ranges = [
  { range = 10, channels = [1], accuracy = [{ of_reading = 0.01 }] },
  { range = 10, channels = [2], output_resistance = 2, accuracy = [{ of_reading = 8e-6 }] },
]
[functions.ac_voltage]
ranges = [
  { range = 10, channels = [1] },
  { range = 2, channels = [2], output_resistance = 5 },
  { range = 10, channels = [2] },
]
[[functions.dc_current.ranges]]
range = 0.01
channels = [1]
accuracy = [{ of_reading = 0.01 }]
[[functions.dc_current.ranges]]
range = 0.02
channels = [2]
[[functions.dc_current.ranges.accuracy]]
of_reading = 50e-6
absolute = 30e-9
heating = { above = 0, at = 0.01, of_reading = 1e-3 }
"""
KNOWN = {"meter": METER, "source": SOURCE}


def write_round_bench(lab, **roles):
    """Each role names a model. Add a digit, as in meter1 and meter2, to have two alike."""
    for folder in ("instruments", "benches"):
        (lab.path / folder).mkdir(parents=True, exist_ok=True)
    for model, text in KNOWN.items():
        (lab.path / "instruments" / f"{model}.toml").write_text(text, encoding="utf-8")
    models = {name: name[:-1] if name[:-1] in KNOWN else name for name in roles.values()}
    lines = ["[instruments]", *(f'{n}.model = "{m}"' for n, m in models.items()), "[roles]"]
    for role, name in roles.items():
        channel = ", channel = 2" if models[name] in KNOWN else ""
        lines.append(f'{role} = {{ instrument = "{name}"{channel} }}')
    (lab.path / "benches" / "round.toml").write_text("\n".join(lines), encoding="utf-8")
    return "--bench", "round"


def limits(result, holding=""):
    """Each budget line that counts, as the half-width of a rectangular distribution."""
    lines = [(row["source"], abs(row["contribution"]) * 3**0.5) for row in result["budget"]]
    assert len(dict(lines)) == len(lines)
    return {source: limit for source, limit in lines if limit > 1e-13 and holding in source}
