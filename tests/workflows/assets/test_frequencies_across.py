"""Certificates' tables with the frequencies across the top. All but the last are made up."""

import pytest

from calbench import Laboratory
from calbench.errors import BadInputError

ISSUED = {"certificate": "N-1", "calibrated": "2020-01-31", "k": 2}
FORMS = {
    "in the cells": "δ in µV/V\nvoltage [V],1 kHz,20 kHz\n1,-1.5 ± 2.5,0.8 ± 2.7\n2,3 ± 4,–\n",
    "columns beside": "voltage [V],δ 1 kHz [µV/V],U 1 kHz [µV/V],δ 20 kHz [µV/V],U 20 kHz [µV/V]\n"
    "1,-1.5,2.5,0.8,2.7\n2,3,4,,\n",
    "bare U beside": "Difference, ppm\nvoltage,1 kHz,U,20 kHz,U\n1 V,-1.5,2.5,0.8,2.7\n2 V,3,4\n",
    "two header rows": "voltage [V];1 kHz;;20 kHz;\n;δ [µV/V];U [µV/V];δ [µV/V];U [µV/V]\n"
    "1;-1,5;2,5;0,8;2,7\n2;3;4;;\n",
    "names above": "δ in ppm\nvoltage [V],Frequency [kHz],\n,1,20\n"
    "1,-1.5 ± 2.5,0.8 ± 2.7\n2,3 ± 4,\n",
    "not across at all": "quantity,voltage,value [ppm],U [ppm],frequency [kHz]\n"
    "delta,1,-1.5,2.5,1\ndelta,1,0.8,2.7,20\ndelta,2,3,4,1\n",
    "rows below": "voltage [V],quantity,1000 Hz,20000 Hz\n1,δ [ppm],-1.5,0.8\n,U [ppm],2.5,2.7\n"
    "2,δ [ppm],3,\n,U [ppm],4,\n",
    "a second table": "AC-DC difference in µV/V; f in kHz\nvoltage [V]\t1\t20\n1\t-1.5\t0.8\n"
    "2\t3\t-\n\nUncertainty in µV/V; f in kHz\nvoltage [V]\t1\t20\n1\t2.5\t2.7\n2\t4\t-\n",
}


def imported(tmp_path, source, **options):
    if isinstance(source, str):
        (tmp_path / "c.csv").write_text(source, encoding="utf-8")
        source = tmp_path / "c.csv"
    options.setdefault("set", ISSUED)
    record = Laboratory(tmp_path / source.stem).assets.import_("T", source, **options)
    values = record.latest.calibration.values
    return {tuple(sorted(v.point.items())): pytest.approx((v.value, v.U)) for v in values}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_points(tmp_path, text):
    assert imported(tmp_path, text) == {
        (("frequency", 1e3), ("voltage", 1)): (-1.5e-6, 2.5e-6),
        (("frequency", 2e4), ("voltage", 1)): (0.8e-6, 2.7e-6),
        (("frequency", 1e3), ("voltage", 2)): (3e-6, 4e-6),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ppm\nvoltage,1 kHz,20 kHz\n1,2,3\n", "row 3 has no U at 1 kHz"),
        ("voltage,1 kHz,20 kHz\n1,2,3\nvoltage,1 kHz,20 kHz\n1,4,5\n", "a second value"),
        ("voltage,1 kHz,20 kHz\n1,2 ± 1,3 ± 1\n", "it has no unit"),
    ],
)
def test_what_such_a_table_leaves_open_is_refused(tmp_path, text, message):
    with pytest.raises(BadInputError, match=message):
        imported(tmp_path, text)


def test_inmetros_printed_tables_equal_its_dcc(tmp_path, shared_data):
    names = {"range": "Faixa", "voltage": "Tensão"}
    printed = imported(tmp_path, shared_data / "inmetro_792a_tables.txt", column=names)
    digital = imported(tmp_path, shared_data / "inmetro_792a_acdc_dcc.xml", set={})
    assert len(printed) == 468
    assert {point: each.expected for point, each in printed.items()} == digital
