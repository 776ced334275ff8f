"""MATLAB's binary `.mat` files, through SciPy."""

import io
import struct
import warnings
import zlib
from collections.abc import Mapping
from typing import Any

from gridsolve import InputError
from gridsolve_plugins.matpower.foreign import struct_fields

MAX_UNPACKED_BYTES = 256 * 2**20
_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(content: bytes) -> Mapping[str, Any]:
    """The struct `mpc`, or another that is the only case, or version 1's separate tables."""
    from scipy.io import loadmat

    if content.startswith((b"MATLAB 7.3", b"# Created by Octave", b"\x89HDF")):
        raise InputError("this kind of .mat file cannot be read; save it again with `save -v7`")
    try:
        _require_modest(content)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(content))
    except InputError:
        raise
    except Exception as error:  # SciPy raises a dozen kinds on a damaged file.
        raise InputError(f"is damaged or is not a .mat file ({error})") from None
    structs = {name: struct_fields(value) or {} for name, value in variables.items()}
    cases = {name: fields for name, fields in structs.items() if "bus" in fields}
    if "mpc" not in cases and len(cases) > 1:
        raise InputError(f"holds several cases ({', '.join(cases)}); name the one to read 'mpc'")
    if cases:
        return cases.get("mpc") or next(iter(cases.values()))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def mat_bytes(fields: Mapping[str, Any]) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, {"mpc": fields}, long_field_names=True, do_compression=True)
    return buffer.getvalue()


def _require_modest(content: bytes) -> None:
    """Refuse a small file that unpacks to a huge one, before SciPy unpacks it whole."""
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    position, left = _HEADER_BYTES, MAX_UNPACKED_BYTES
    while order and position + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        position += 8 + size
        if kind == _COMPRESSED:
            packed = content[position - size : position]
            left -= len(zlib.decompressobj().decompress(packed, left + 1))
            if left < 0:
                raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
