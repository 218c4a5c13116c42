"""Records declared as classes, so that a reader and mypy see the fields that a kernel reads as attributes.

No such class is ever made. `dtype_of` gives its structured dtype, and the rows of an array of that stand for it.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Generic, TypeVar, get_type_hints, overload

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, layout

# A plain `float` or `int` is 64 bits wide. An array's annotation gives its type and its shape.
Float32 = Annotated[float, "f4"]
Int32 = Annotated[int, "i4"]
Int16 = Annotated[int, "i2"]
Byte = Annotated[int, "u1"]
Vector3 = Annotated[FloatArray, "f8", 3]
Matrix3 = Annotated[FloatArray, "f8", (3, 3)]


class Fields:
    """The base of a record's class. Outside kernels, a field is read and set by its name."""

    def __getitem__(self, name: str) -> Any: ...

    def __setitem__(self, name: str, value: Any) -> None: ...


Row = TypeVar("Row", bound=Fields)


class _Rows(Any, Generic[Row]):
    @overload
    def __getitem__(self, index: int) -> Row: ...

    @overload
    def __getitem__(self, index: Any) -> Any: ...

    def __getitem__(self, index: Any) -> Any: ...

    def __iter__(self) -> Iterator[Row]:
        raise NotImplementedError


# A flat NumPy array of such records. `Any` lets an array be passed for it, and its rows are still checked.
Rows = _Rows[Row] | Any


def dtype_of(fields: type[Fields]) -> Any:
    return layout(**{name: _storage(hint) for name, hint in get_type_hints(fields, include_extras=True).items()})


def _storage(hint: Any) -> Any:
    if given := getattr(hint, "__metadata__", None):
        return given if len(given) > 1 else given[0]
    return dtype_of(hint) if issubclass(hint, Fields) else {float: np.float64, int: np.int64, bool: np.bool_}[hint]
