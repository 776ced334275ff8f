"""Read and write users' files, and keep their text harmless."""

from gridsolve.files.disk import read_bytes, read_text, write_atomically
from gridsolve.files.text import aligned, printable

__all__ = ["aligned", "printable", "read_bytes", "read_text", "write_atomically"]
