"""One certificate model, written as CSV, PDF and DCC; and a reader for other laboratories' DCCs."""

from calbench.certificates.administration import (
    Administration,
    Ambient,
    Amendment,
    Customer,
    Equipment,
    Item,
    Laboratory,
)
from calbench.certificates.archive import certificate_from_json, certificate_to_json
from calbench.certificates.build import build_certificate
from calbench.certificates.dcc.model import Dcc, DccCovariance, DccPoint
from calbench.certificates.dcc.reader import read_dcc
from calbench.certificates.decision import RULES, Tolerance
from calbench.certificates.files import FORMATS, render, write_files
from calbench.certificates.model import Certificate, missing_fields

__all__ = [
    "FORMATS",
    "RULES",
    "Administration",
    "Ambient",
    "Amendment",
    "Certificate",
    "Customer",
    "Dcc",
    "DccCovariance",
    "DccPoint",
    "Equipment",
    "Item",
    "Laboratory",
    "Tolerance",
    "build_certificate",
    "certificate_from_json",
    "certificate_to_json",
    "missing_fields",
    "read_dcc",
    "render",
    "write_files",
]
