"""Protocol Buffers' wire format, with no schema. It needs no NumPy, so planning can read a style's metadata."""

import functools
import struct
from collections.abc import Iterable, Iterator
from typing import Any


@functools.lru_cache(maxsize=4096)
def _varint(value: int) -> bytes:
    value &= 2**64 - 1
    encoded = bytearray()
    while value > 127:
        encoded.append(value & 127 | 128)
        value >>= 7
    return bytes([*encoded, value])


def field(number: int, value: int | float | str | bytes) -> bytes:
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    if isinstance(value, float):
        return _varint(number << 3 | 5) + struct.pack("<f", value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def repeated(number: int, items: Iterable[int | str | bytes]) -> bytes:
    return b"".join(field(number, value) for value in items)


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] > 127:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1


def fields(message: bytes) -> Iterator[tuple[int, Any]]:
    """Yield each field's number, and its integer or its bytes."""
    at = 0
    while at < len(message):
        key, at = _read_varint(message, at)
        length, at = ({1: 8, 5: 4}[key & 7], at) if key & 1 else _read_varint(message, at)
        if key & 7:
            yield key >> 3, message[at : at + length]
            at += length
        else:
            yield key >> 3, length


def values(message: bytes, wanted: int) -> list[Any]:
    return [value for number, value in fields(message) if number == wanted]


def texts(message: bytes, wanted: int) -> list[str]:
    return [value.decode() for value in values(message, wanted)]
