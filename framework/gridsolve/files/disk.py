"""Whole files in and out."""

import codecs
import os
import re
import secrets
import shutil
from pathlib import Path

from gridsolve.errors import InputError

# The largest public network file, of 82,000 buses, has about 25 MB.
MAX_FILE_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# What other code pages look like when read as Western: runs of accents, or signs inside words.
_NOT_WESTERN = re.compile(r"\ufffd|[^\0-\x7f]{4}|[³¹¿£¥¯±¶¼¾][a-zà-ÿ]{2}")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """A file's content. A missing, unreadable or oversized file is an InputError."""
    try:
        with path.open("rb") as file:
            content = b"" if (size := path.stat().st_size) > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 2**20} MB")
    return content


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """A text file in any common encoding, with its line endings turned into newlines."""
    content = read_bytes(path, limit)
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not valid {error.encoding} text: {error.reason}") from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:1024]
    if head.count(0) > len(head) // 4:
        return content.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_code_page(content)


def _decode_code_page(content: bytes) -> str:
    damaged = content.decode("utf-8", errors="replace")
    lost = damaged.count("\ufffd")
    if len(damaged) - len(damaged.encode("ascii", errors="ignore")) > 4 * lost:
        # Other encodings do not form so many valid sequences: this is UTF-8 with a stray byte.
        return damaged
    # Detection needs more than the few accents of a table, so Western text gets the first try.
    western = content.decode("cp1252", errors="replace")
    if not _NOT_WESTERN.search(western):
        return western
    import charset_normalizer

    guess = charset_normalizer.from_bytes(content, cp_isolation=_WINDOWS_CODE_PAGES).best()
    return content.decode("latin-1") if guess is None else str(guess)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old content whole."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device, such as /dev/stdout, cannot be replaced.
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
