"""Made-up tables with units as instruments spell them, and with headers of several rows."""

import pytest

from calbench.tables import TableError, open_table, parse_quantity


def read(text, **options):
    return open_table(text.encode(), name="t.csv", **options)


@pytest.mark.parametrize(
    ("spellings", "unit", "scale"),
    [
        ("Volt DC|Volts|VDC|V DC|V_AC|DCV|DC Volts|VOLT AC|Vrms|Volts (rms)", "V", 1),
        ("mV DC|mVDC|millivolts|Millivolt DC", "V", 1e-3),
        ("Amp DC|Amps|ADC|DCI|AC Amps", "A", 1),
        ("Ohm 4W|OHM4W|Ohms 2-wire|4W Ohm|Ω 4W", "ohm", 1),
        ("kOhm 2W|kilohms", "ohm", 1e3),
        ("Deg C|degrees Celsius|Celsius", "degC", 1),
        ("dB|Decibel", "dB", 1),
    ],
)
def test_units_as_instruments_spell_them(spellings, unit, scale):
    for text in spellings.split("|"):
        for form in (
            "n,x,Unit\n1,2,{0}",
            "n,x [{0}]\n1,2",
            "n,x\n-,{0}\n1,2\n2,3\n3,5\n4,4",
            "Unit,{0}\n\nn,x\n1,2",
        ):
            table = read(form.format(text))
            assert (table.numbers("x")[0], table.unit("x")) == (2 * scale, unit), form.format(text)


def test_a_decibel_is_no_ratio():
    with pytest.raises(ValueError, match="is in dB"):
        parse_quantity("3 dB", "1")


ROWS = "1,100.1,200.1\n2,100.3,200.4\n"
HEADS = {
    "a dash for no unit": "n,U_N,U_X\n-,mV,mV\n",
    "the unit first": "n,[mV] U_N,[mV] U_X\n",
    "dashes alone": "n,U_N [mV],U_X [mV]\n,-,-\n",
    "wide brackets": "n,U_N （mV）,U_X ［mV］\n",
    "a nominal row, and an empty column": "n,U_N [mV],U_X [mV],note\nNominal,100,200\n",
    "a label before the units": "n,U_N,U_X\nUnit,mV,mV\n",
    "units above the names": "Units,mV,mV\nn,U_N,U_X\n",
    "bare units above the names": ",mV,mV\nn,U_N,U_X\n",
    "units among settings": "Range,0.1,1\nUnit,mV,mV\nNPLC,10,10\n\nn,U_N,U_X\n",
    "a setting": "Model,DMM\nUnit,mV DC\n\nn,U_N,U_X\n",
    "a sentence": "# All readings in mV\nn,U_N,U_X\n",
    "two axes": "Horizontal Units,ms\nVertical Units,mV\n\nt,U_N,U_X\n",
    "a second row of words": "n,U_N [mV],U_X [mV]\nNo.,standard,item\n",
    "a second row with a number": "n,U_N [mV],U_X [mV]\nRun A,left,25.0\n",
    "a group above": "Run,Voltage [mV],\nn,U_N,U_X\n",
    "names, units and processing": "n,U_N,U_X\nRN,mV,mV\n,Avg,Avg\n",
    "a rule between": "n,U_N,U_X\n---,---,---\n-,mV,mV\n",
    "all as comments": "# n,U_N,U_X\n# -,mV,mV\n",
    "a remark after the unit": 'n,"U_N, mV (S/N: 1)",U_X [mV] (right)\n',
}


@pytest.mark.parametrize("head", HEADS.values(), ids=HEADS)
def test_every_header_gives_the_same_volts(head):
    table = read(head + ROWS)
    assert table.numbers("U_N", "V").tolist() == [0.1001, 0.1003]
    assert table.numbers("U_X").tolist() == [0.2001, 0.2004]


def test_twin_columns_answer_to_their_group():
    table = read("Left,,Right,\nV,I,V,I\n1.5,2.5,3.5,4.5\n1.6,2.6,3.6,4.6\n")
    assert table.numbers("Right V").tolist() == [3.5, 3.6]


@pytest.mark.parametrize(
    "head", ["Temperature unit: °C\n", "Unit under test: A\n", "Run 3 of 100 mV,bench 2\n"]
)
def test_a_unit_of_something_else_is_not_taken(head):
    assert read(f"{head}U,b\n1.5,1\n1.6,7\n").numbers("U", "V").tolist() == [1.5, 1.6]


@pytest.mark.parametrize(
    "head", ["Unit: mV\n", "Unit: MV\n", "Voltage [mV]\n", "Range (mV),auto\n"]
)
def test_a_unit_that_may_be_of_either_column_stops_the_reading(head):
    with pytest.raises(TableError, match="column U: it has no unit"):
        read(f"{head}U,T\n1.5,23.1\n1.6,23.0\n").numbers("U", "V")


@pytest.mark.parametrize(
    "text",
    [
        "x [MV]\n1.5\n",
        "x [V]\n1.5\n",
        "x,Unit\n1.5,Spannung\n",
        "x,Unit\n1.5,V\n",
        "Unit: kV\nx,T\n1.5,20\n",
        "x,T\nkV,K\n1.5,20\n",
    ],
)
def test_a_given_unit_settles_the_matter(text):
    assert read(text, column={"U [mV]": "x"}).numbers("U", "V").tolist() == [0.0015]
    assert read(text, column={"x [-]": "x"}).numbers("x").tolist() == [1.5]


def test_a_given_unit_does_not_hide_a_change_of_range():
    table = read("x,Unit\n999,mV\n1.001,V\n", column={"x [mV]": "x"})
    assert table.numbers("x").tolist() == [0.999, 1.001]


def test_a_ruled_comment_is_no_name():
    assert read("# ======\n# shorted input\n# ======\n\n1.5\n1.7\n").columns == ("1",)


@pytest.mark.parametrize(
    "text", ["n,U [V]\n1,1.5\n# Unit: mV\n2,1600\n", "n,U\n1,1.5\n2,1.6\nAll values in mV\n"]
)
def test_a_unit_among_or_below_the_readings_stops_the_reading(text):
    with pytest.raises(TableError, match=r"column U: .*mV"):
        read(text).numbers("U")
