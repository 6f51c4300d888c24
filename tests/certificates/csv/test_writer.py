import codecs
import csv
import io
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from support.certificates import COMPLETE, LONG_NAMES, bridge, certify, single, sweep, table

from calbench.certificates import Administration, Item, certificate_to_json, render
from calbench.errors import BadInputError


def test_every_row_stands_alone():
    rows = table(certify(sweep(), LONG_NAMES))
    assert list(rows["frequency"]) == [10, 1e3, 1e6] * 2
    assert list(rows["customer"]) == [LONG_NAMES.customer.name] * 6
    assert set(rows["failed_points"]) == {"No result at 1 kV, 100 kHz: the source tripped"}


def test_the_semicolon_dialect_holds_the_same_table():
    certificate = certify(sweep(), observations=pd.DataFrame({"U": [1.5e-7], "note": ["a.b; c"]}))
    commas = render(certificate)
    for name, content in render(certificate, dialect="semicolon").items():
        assert content.startswith(codecs.BOM_UTF8)
        pd.testing.assert_frame_equal(
            pd.read_csv(io.BytesIO(content), sep=";", decimal=","),
            pd.read_csv(io.BytesIO(commas[name])),
        )


def test_the_side_tables_are_unrounded():
    r = 0.123456789012345
    observations = pd.DataFrame({"U_N": [0.1 + 0.2]})
    certificate = certify(bridge([[1, r, 0], [r, 1, 0], [0, 0, 1]]), observations=observations)
    assert float(table(certificate, "correlation.csv", index_col=0, dtype=str)["R3"]["R2"]) == r
    assert float(table(certificate, "observations.csv", dtype=str)["U_N"][0]) == 0.1 + 0.2
    assert float(table(certificate, "budget.csv", dtype=str)["contribution"][1]) == 0.6 * 0.0021


def test_every_file_of_a_simulated_run_says_so():
    bare = Administration(simulated=True, run="SIM-0001")
    files = render(certify(single(), bare, observations=pd.DataFrame({"U": [1]})), ["csv", "dcc"])
    assert len(files) == 5
    assert all(b"SIMULATED DRAFT SIM-0001" in content for content in files.values())


@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", "\r=1+1"])
def test_no_cell_is_a_formula_but_negative_numbers_stay_numbers(text):
    document = single(name=text, value=-1.0, budget=[{"source": text}], point={text: text})
    administration = replace(COMPLETE, number=text, item=Item(id=text, description=text))
    certificate = certify(document, administration, observations=pd.DataFrame({text: [text]}))
    for content in render(certificate).values():
        rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
        cells = [cell for row in rows for cell in row]
        assert "'" + text in cells or "'" + text.strip() in cells
        assert not [cell for cell in cells if cell.strip().startswith(text.strip())]
    assert table(certificate)["value"][0] == -1


def test_an_unknown_format_or_dialect_is_refused():
    with pytest.raises(BadInputError, match="csv, pdf or dcc"):
        render(certify(), ["docx"])
    with pytest.raises(BadInputError, match="comma or semicolon"):
        render(certify(), dialect="tab")


def test_csv_needs_none_of_the_heavy_libraries():
    script = (
        "import sys; from calbench.certificates import *;"
        "render(certificate_from_json(sys.stdin.buffer.read()));"
        "print({'typst', 'lxml', 'matplotlib', 'scipy'} & set(sys.modules))"
    )
    stored = certificate_to_json(certify(sweep())).encode()
    done = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True)
    assert done.stdout.strip() == b"set()", done.stderr
