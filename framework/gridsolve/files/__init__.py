"""Read and write users' files, and keep their text harmless."""

from gridsolve.files.csv_writer import csv_text
from gridsolve.files.disk import read_bytes, read_text, write_atomically
from gridsolve.files.table import TextTable, header_key, read_table
from gridsolve.files.text import aligned, printable

__all__ = [
    "TextTable",
    "aligned",
    "csv_text",
    "header_key",
    "printable",
    "read_bytes",
    "read_table",
    "read_text",
    "write_atomically",
]
