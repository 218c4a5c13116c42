"""A user's file, held in memory so that it can travel to a log or to another machine."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from swarmtwin.foundations.errors import InputError, suggest

MAX_FILE_BYTES = 64 * 2**20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SIGNATURES = {
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\x89HDF": "an HDF5 file",
    b"PK\x03": "a zip",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class Source:
    """A file's contents, with the name under which errors refer to it."""

    name: str
    data: bytes

    @classmethod
    def read(cls, path: Path | str) -> "Source":
        path = Path(path)
        try:
            if path.is_dir():
                raise InputError(f"{path} is a folder. Name a file in it.")
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except FileNotFoundError:
            raise InputError(f"{path} does not exist. {_look_around(path)}") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"{path} cannot be read ({reason}). Check its name and permissions.") from None
        data = _unzipped(path, data) if data.startswith(b"\x1f\x8b") and len(data) <= MAX_FILE_BYTES else data
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB. Shorten or thin it.")
        return cls(str(path), data)

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}:{line}: {message}")

    def text(self, kind: str) -> str:
        """The contents with plain newlines, whatever the encoding. `kind` says what the file should be."""
        text = _decode(self.data).lstrip("\ufeff").rstrip("\x1a")
        if _CONTROL_CHARACTER.search(text, endpos=100_000):
            found = next((name for start, name in _SIGNATURES.items() if self.data.startswith(start)), "binary data")
            raise self.error(1, f"this is {found}, not {kind}. Name a text file.")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unzipped(path: Path, data: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Copy it again.") from None


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        half = data[offset:200:2]
        if half and half.count(0) > 0.9 * len(half):
            return data.decode(encoding, errors="replace")
    # UTF-8 with a stray byte is still UTF-8: Windows-1252 text all but never holds a valid longer character.
    text = data.decode(errors="surrogateescape")
    if text.isascii() or re.search("[^\x00-\x7f\udc80-\udcff]", text):
        return re.sub(
            "[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
    return data.decode("cp1252", errors="replace")


def _look_around(path: Path) -> str:
    hint = suggest(path.name, (other.name for other in path.parent.glob("*")))
    return hint if hint.startswith("Did") else "Check the name and the folder."


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except (OSError, ValueError):
        return False
