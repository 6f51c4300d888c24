import io
import re
from dataclasses import replace

import pypdf
import pytest
from support.certificates import COMPLETE, LONG_NAMES, bridge, certify, single, sweep, table

from calbench.certificates import (
    FORMATS,
    Administration,
    Amendment,
    Customer,
    Tolerance,
    certificate_from_json,
    certificate_to_json,
    render,
)
from calbench.errors import BadInputError

SWEEP = certify(
    sweep((1.0, 2.0, 5.0, 10.0), [10.0 * 1.6**n // 1 for n in range(25)]),
    replace(COMPLETE, simulated=True),
)


def opened(certificate):
    return pypdf.PdfReader(io.BytesIO(render(certificate, ["pdf"])["certificate.pdf"]))


def squeezed(text):
    """Without the spaces and line breaks, which depend on the layout."""
    return "".join(text.split()).replace("−", "-")


def pages(certificate):
    return [squeezed(page.extract_text()) for page in opened(certificate).pages]


@pytest.fixture(scope="module")
def sweep_pages():
    return pages(SWEEP)


def test_all_three_formats_hold_every_item_of_iso_17025():
    a = replace(LONG_NAMES, place="Hall 3", amends=Amendment(number="C-7", reason="Wrong serial"))
    certificate = certify(single(), a, tolerances=[Tolerance(99.99, 100.01)], rule="four-way")
    files = render(certificate, ["csv", "dcc"])
    (standard,) = a.standards
    items = [
        *("Calibration certificate", a.number, a.place, a.method, a.method_description),
        *(a.laboratory.name, *a.laboratory.address.splitlines(), a.laboratory.accreditation),
        *(a.customer.name, a.customer.address, *vars(a.item).values()),
        *map(str, (a.received, a.started, a.finished, a.issued)),
        *("(23.04 ± 0.21) °C", "(45 ± 5) %", "11, with reversal", "Keysight 34420A"),
        *(standard.id, standard.certificate, standard.traceability, "traceable to the Inter"),
        *("100.00121", "0.00062", "2.00", "95.45 %", "ILAC G8, 4.2.3", "1 pass", "16.12"),
        *(a.measured_by, a.authorised_by, *a.deviations, *a.remarks, "C-7", "Wrong serial"),
        "relate only to the item",
    ]
    texts = [squeezed(files[name].decode()) for name in ("certificate.csv", "certificate.xml")]
    for text in (*texts, "".join(pages(certificate))):
        assert [item for item in items if squeezed(item) not in text] == []


def test_no_accreditation_is_claimed_unless_entered():
    assert "accredit" not in "".join(pages(certify())).lower()
    assert b"accredit" not in render(certify(), ["dcc"])["certificate.xml"].lower()


def test_every_page_is_numbered_and_marked_and_the_last_is_the_end(sweep_pages):
    assert len(sweep_pages) > 4
    for number, page in enumerate(sweep_pages, start=1):
        assert f"Page{number}of{len(sweep_pages)}" in page
        assert "SIMULATEDC-2026-0042" in page
        assert ("Endofcertificate" in page) == (number == len(sweep_pages))


def test_a_long_table_keeps_every_row_and_repeats_its_head(sweep_pages):
    for _, row in table(SWEEP, dtype=str).iterrows():
        figures = f"Hz{row['value']}{row['U']}{row['k']}"
        assert any(figures in page and "Resultsforδ" in page for page in sweep_pages), figures
    assert "Noresultat1kV,100kHz:thesourcetripped" in "".join(sweep_pages)


def test_it_is_pdf_a_3b_with_the_same_dcc_and_csv_attached():
    certificate = certify()
    files, reader = render(certificate, FORMATS), opened(certificate)
    del files["certificate.pdf"]
    assert {name: content for name, (content,) in reader.attachments.items()} == files
    metadata = reader.xmp_metadata.stream.get_data()
    assert b"<pdfaid:part>3<" in metadata
    assert b"<pdfaid:conformance>B<" in metadata


@pytest.mark.parametrize("document", [bridge(), sweep((1.0, 2.0, 3.0))])
def test_a_stored_certificate_gives_the_same_bytes_again(document):
    certificate = certify(document, budget=True)
    restored = certificate_from_json(certificate_to_json(certificate))
    assert render(restored, FORMATS) == render(certificate, FORMATS)


def test_correlations_the_ellipsoid_and_the_budget_are_printed():
    document = bridge([[1, 0.9996, 0.9984], [0.9996, 1, 0.9995], [0.9984, 0.9995, 1]])
    text = "".join(pages(certify(document, budget=True)))
    assert "R21.00000.99960.9984" in text
    assert "coveragefactoris2.80" in text
    assert "BudgetofR4" in text


def test_the_half_axes_of_uncorrelated_results_are_k_times_u():
    text = "".join(pages(certify(bridge([[1, 0, 0], [0, 1, 0], [0, 0, 1]]))))
    assert re.search(r"mΩ\D*R\d\D*R\d\D*R\d53[.01]{15}13[.01]{15}5\.9[.01]{15}", text)
    assert "Relativecovariancematrix" in text
    assert "Budget" not in text


@pytest.mark.parametrize(
    ("value", "u", "unit", "shown"),
    [
        (10_000_123, 117, "ohm", "MΩkR_X10.000120.00023"),
        (1.00012e-10, 2e-15, "F", "100.01200.0040"),
    ],
)
def test_a_prefix_replaces_zeros_that_are_not_digits(value, u, unit, shown):
    assert shown in "".join(pages(certify(single(value=value, u=u, unit=unit))))


def test_users_text_is_never_markup():
    text = '#panic("x") *bold* $x^$ _y_ <z> @ref \\ ] // `raw`'
    document = bridge()
    document["results"][0]["name"] = text
    administration = replace(COMPLETE, customer=Customer(name=text, address="x"), remarks=(text,))
    assert "".join(pages(certify(document, administration))).count(squeezed(text)) == 7


def test_a_character_that_the_fonts_lack_is_named():
    administration = replace(COMPLETE, customer=Customer(name="Ośrodek 計量", address="x"))
    with pytest.raises(BadInputError, match=r'customer\.name holds "計" \(U\+8A08\)'):
        opened(certify(administration=administration))


def test_a_bare_draft_says_what_it_lacks():
    text = "".join(pages(certify(administration=Administration())))
    assert "notvalidasacertificate" in text
    assert "laboratory.name" in text
