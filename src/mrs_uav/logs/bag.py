"""Reads the bags of ROS 1 and ROS 2, also those that a power cut left without an index."""

from __future__ import annotations

import bz2
import contextlib
import io
import struct
from pathlib import Path
from typing import IO, Any, Callable, Iterator, Tuple

from mrs_uav.core.errors import InputError

Timed = Tuple[str, float, Any]
_MAGIC = b"#ROSBAG V2.0\n"
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_MESSAGE = b"\x02"
_CHUNK = b"\x05"
_CONNECTION = b"\x07"
_LONGEST_HEADER = 2**20


def is_bag(path: Path) -> bool:
    """Under ROS 2 it may be a folder."""
    endings = ".bag", ".bag.active", ".mcap", ".db3"
    return path.name.lower().endswith(endings) or (path / "metadata.yaml").is_file()


def read_bag(path: Path, wanted: Callable[[str], bool]) -> Iterator[Timed]:
    """Topic, time of recording [s] and message, in that order of time."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading bags needs rosbags: install the extra mrs_uav[tools]") from None
    try:
        if path.suffix.lower() == ".db3":
            path = path.parent
        is_mcap = path.suffix.lower() == ".mcap"
        if path.is_file() and (is_mcap or not _has_index(path)):
            read = _read_mcap if is_mcap else _read_in_sequence
            yield from sorted(read(path, wanted), key=lambda item: item[1])
            return
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as bag:
            connections = [c for c in bag.connections if wanted(c.topic)]
            for connection, time, data in bag.messages(connections) if connections else ():
                yield connection.topic, time * 1e-9, bag.deserialize(data, connection.msgtype)
    except Exception as error:
        raise InputError(f"{path}: not a readable bag: {error}") from None


def _read_mcap(path: Path, wanted: Callable[[str], bool]) -> Iterator[Timed]:
    from mcap.records import Channel, Message, Schema
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, schemas, channels = get_typestore(Stores.EMPTY), {}, {}
    for record in _mcap_records(path):
        if isinstance(record, Schema):
            schemas[record.id] = record
        elif isinstance(record, Channel) and wanted(record.topic):
            if record.message_encoding != "cdr":
                raise ValueError(
                    f"{record.topic} holds {record.message_encoding}, not ROS 2's messages"
                )
            schema = schemas[record.schema_id]
            types = get_types_from_msg(schema.data.decode(), schema.name)
            store.register({name: types[name] for name in types.keys() - store.fielddefs.keys()})
            channels[record.id] = record.topic, schema.name
        elif isinstance(record, Message) and record.channel_id in channels:
            topic, kind = channels[record.channel_id]
            yield topic, 1e-9 * record.log_time, store.deserialize_cdr(record.data, kind)


def _mcap_records(path: Path) -> Iterator[Any]:
    """Up to the first that is not whole."""
    from mcap.stream_reader import StreamReader

    with open(path, "rb") as file:
        if file.read(len(_MCAP_MAGIC)) != _MCAP_MAGIC:
            raise ValueError("it does not begin as one does")
        file.seek(0)
        with contextlib.suppress(Exception):
            yield from StreamReader(file, record_size_limit=path.stat().st_size).records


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
