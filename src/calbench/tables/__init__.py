"""Tables and quantities as people save and write them."""

from calbench.tables.encodings import decode
from calbench.tables.errors import QuantityError, TableError
from calbench.tables.options import open_table
from calbench.tables.quantities import (
    Quantity,
    format_quantity,
    parse_quantity,
    split_quantity,
    unit_symbol,
)
from calbench.tables.reader import read_table
from calbench.tables.table import Table
from calbench.tables.times import parse_time

__all__ = [
    "Quantity",
    "QuantityError",
    "Table",
    "TableError",
    "decode",
    "format_quantity",
    "open_table",
    "parse_quantity",
    "parse_time",
    "read_table",
    "split_quantity",
    "unit_symbol",
]
