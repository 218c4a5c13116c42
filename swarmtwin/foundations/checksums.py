"""Checksums for the cache, where a file that is cut short or changed may still be readable."""

import zlib


def with_checksum(data: bytes) -> bytes:
    """Return `data` after a line that holds its CRC-32."""
    return b"# %08x\n" % zlib.crc32(data) + data


def verified(stored: bytes) -> bytes:
    """Return the data that `with_checksum` was given. Raise a ValueError if it has changed since."""
    data = stored.partition(b"\n")[2]
    if with_checksum(data) != stored:
        raise ValueError("The checksum does not match.")
    return data
