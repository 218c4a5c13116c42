"""Names for the array types that the stages exchange."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Image = NDArray[np.uint8]

# Structured arrays and their rows. Kernels read fields as attributes, which NumPy's own types cannot express.
Records = Any
Record = Any


def layout(**fields: Any) -> np.dtype[np.void]:
    """A structured dtype from `name=type` or `name=(type, shape)`."""
    return np.dtype([(name, np.dtype(kind)) for name, kind in fields.items()], align=True)


def joined(parts: Iterable[Records], dtype: np.dtype[np.void]) -> Records:
    """The parts end to end. `np.concatenate` compares the fields of every part, which costs more than the copying."""
    return np.frombuffer(bytearray().join(_as_bytes(part) for part in parts), dtype)


def _as_bytes(rows: Records) -> Any:
    """`tobytes` would copy field by field."""
    return np.frombuffer(rows, np.uint8) if rows.flags.c_contiguous and rows.size else rows.tobytes()


def grown(rows: Records, length: int) -> Records:
    """A copy that is `length` long on its last axis, with zeros in the new part. `np.resize` copies field by field."""
    more, plain = np.zeros((*rows.shape[:-1], length), rows.dtype), np.dtype((np.void, rows.itemsize))
    more.view(plain)[..., : rows.shape[-1]] = rows.view(plain)
    return more


def record(dtype: np.dtype[np.void], **values: Any) -> Record:
    """One row of `dtype`, zero but for `values`."""
    row = np.zeros(1, dtype)[0]
    for name, value in values.items():
        row[name] = value
    return row


def boxed(row: Record) -> Records:
    """A row as an array of one. Handing a kernel a bare row takes 2 µs, and this a tenth of that."""
    return np.array([row], row.dtype)
