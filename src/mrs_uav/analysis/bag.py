"""Reads rosbags, also those that a power cut left without an index."""

from __future__ import annotations

import bz2
import io
import struct
from pathlib import Path
from typing import IO, Any, Callable, Iterator, Tuple

from mrs_uav.core.errors import InputError

Timed = Tuple[str, float, Any]
_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE = b"\x02"
_CHUNK = b"\x05"
_CONNECTION = b"\x07"
_LONGEST_HEADER = 2**20


def is_bag(path: Path) -> bool:
    return path.name.lower().endswith((".bag", ".bag.active"))


def read_bag(path: Path, wanted: Callable[[str], bool]) -> Iterator[Timed]:
    """Topic, time of recording [s] and message, in that order of time."""
    try:
        from rosbags.highlevel import AnyReader
    except ImportError:
        raise InputError("reading bags needs rosbags: install the extra mrs_uav[tools]") from None
    try:
        if path.is_file() and not _has_index(path):
            yield from sorted(_read_in_sequence(path, wanted), key=lambda item: item[1])
            return
        with AnyReader([path]) as bag:
            connections = [c for c in bag.connections if wanted(c.topic)]
            for connection, time, data in bag.messages(connections) if connections else ():
                yield connection.topic, time * 1e-9, bag.deserialize(data, connection.msgtype)
    except Exception as error:
        raise InputError(f"{path}: not a readable bag: {error}") from None


def _has_index(path: Path) -> bool:
    """The index is written last, and the first record says where it begins."""
    with open(path, "rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise ValueError("it does not begin as one does")
        header, _ = next(_records(file), ({}, b""))
    place = int.from_bytes(header.get("index_pos", b""), "little")
    return 0 < place < path.stat().st_size and path.suffix == ".bag"


def _read_in_sequence(path: Path, wanted: Callable[[str], bool]) -> Iterator[Timed]:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, connections = get_typestore(Stores.EMPTY), {}
    # After a power cut, the last block of a file may be zeros.
    with io.BytesIO(path.read_bytes().rstrip(b"\0")) as file:
        file.seek(len(_MAGIC))
        for header, data in _unchunked(file):
            if header["op"] == _CONNECTION and wanted(header["topic"].decode()):
                fields = _fields(data)
                kind = fields["type"].decode().replace("/", "/msg/")
                store.register(get_types_from_msg(fields["message_definition"].decode(), kind))
                connections[header["conn"]] = header["topic"].decode(), kind
            elif header["op"] == _MESSAGE and header["conn"] in connections:
                topic, kind = connections[header["conn"]]
                seconds, nanoseconds = struct.unpack("<II", header["time"])
                yield topic, seconds + 1e-9 * nanoseconds, store.deserialize_ros1(data, kind)


def _unchunked(file: IO[bytes]) -> Iterator[tuple[dict[str, bytes], bytes]]:
    """A chunk that was never closed claims to be empty, and its records follow it."""
    for header, data in _records(file):
        if header["op"] != _CHUNK:
            yield header, data
        elif data:
            yield from _records(io.BytesIO(_decompressed(data, header["compression"])))


def _decompressed(data: bytes, compression: bytes) -> bytes:
    """As much of it as is there."""
    if compression == b"lz4":
        from lz4.frame import LZ4FrameDecompressor

        return bytes(LZ4FrameDecompressor().decompress(data))
    return bz2.BZ2Decompressor().decompress(data) if compression == b"bz2" else data


def _records(file: IO[bytes]) -> Iterator[tuple[dict[str, bytes], bytes]]:
    """Headers and data, up to the first record that is not whole. A chunk may be a part."""
    while 0 < (size := int.from_bytes(file.read(4), "little")) < _LONGEST_HEADER:
        header, length = _fields(file.read(size)), file.read(4)
        if "op" not in header or len(length) < 4:
            return
        data = file.read(size := int.from_bytes(length, "little"))
        if len(data) < size and header["op"] != _CHUNK:
            return
        yield header, data


def _fields(packed: bytes) -> dict[str, bytes]:
    fields, stream = {}, io.BytesIO(packed)
    while size := int.from_bytes(stream.read(4), "little"):
        name, _, value = stream.read(size).partition(b"=")
        fields[name.decode(errors="replace")] = value
    return fields
