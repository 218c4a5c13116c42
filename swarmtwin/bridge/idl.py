"""ROS message definitions as DDS types, under the names that ROS 2 gives them."""

from typing import Any

from cyclonedds.idl import make_idl_struct, types
from rosbags.interfaces import Nodetype

_PLAIN = {"bool": bool, "string": str}


class DdsTypes:
    """Made on demand from a type store of rosbags."""

    def __init__(self, store: Any) -> None:
        self._store = store
        self._made: dict[str, Any] = {}

    def of(self, kind: str) -> Any:
        """`kind` is as in `std_msgs/msg/Header`."""
        if kind not in self._made:
            package, _, name = kind.split("/")
            fields = {field: self._type_of(*shape) for field, shape in self._store.fielddefs[kind][1]}
            self._made[kind] = make_idl_struct(f"{name}_", f"{package}::msg::dds_::{name}_", fields)
        return self._made[kind]

    def sample(self, kind: str, contents: Any) -> Any:
        """A message of rosbags, ready to write. Its serialiser copies arrays whole, which an image needs."""
        data, sample = bytes(self._store.serialize_cdr(contents, kind)), object.__new__(self.of(kind))
        sample.serialize = lambda **_: data
        return sample

    def _type_of(self, node: Any, details: Any) -> Any:
        if node == Nodetype.NAME:
            return self.of(details)
        if node == Nodetype.BASE:
            return _PLAIN.get(details[0]) or getattr(types, details[0])
        element, length = self._type_of(*details[0]), details[1]
        return types.array[element, length] if node == Nodetype.ARRAY else types.sequence[element]
