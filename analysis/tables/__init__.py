"""Tables as text and as CSV."""

from .csv_files import csv_text, write_csv
from .formatting import DIAGNOSIS_COLUMNS, HEADLINE, TextTable, difference_table, text_table

__all__ = [
    "DIAGNOSIS_COLUMNS",
    "HEADLINE",
    "TextTable",
    "csv_text",
    "difference_table",
    "text_table",
    "write_csv",
]
