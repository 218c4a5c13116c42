"""A log's tables as flat columns, which is what a CSV file and a data frame take."""

import numpy as np

from swarmtwin.foundations.arrays import Records

_AXES = "xyzw"


def with_text(rows: Records) -> Records:
    """Return the rows with each column of bytes decoded. HDF5 stores text as bytes."""
    texts = [name for name in rows.dtype.names or () if rows.dtype[name].kind == "S"]
    if not texts:
        return rows
    kinds = [(name, f"U{kind.itemsize}" if name in texts else kind) for name, (kind, _) in rows.dtype.fields.items()]
    decoded = np.zeros(len(rows), kinds)
    for name in rows.dtype.names:
        decoded[name] = np.char.decode(rows[name], errors="replace") if name in texts else rows[name]
    return decoded


def flat_columns(rows: Records) -> dict[str, np.ndarray]:
    """`position_m` becomes `position_x_m` and so on, and `covariance_m2` becomes `covariance_xx_m2` and so on."""
    columns = {}
    for name in rows.dtype.names:
        stem, _, unit = name.rpartition("_") if "_" in name else (name, "", "")
        for index in np.ndindex(rows.dtype[name].shape):
            axes = "".join(_AXES[axis] for axis in index)
            columns["_".join(filter(None, [stem, axes, unit]))] = rows[name][:, *index]
    return columns
