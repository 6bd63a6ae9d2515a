"""Reading users' text, YAML and JSON files, however their editors saved them."""

from __future__ import annotations

import codecs
import copy
import functools
import itertools
import json
import re
from pathlib import Path
from typing import Any

import yaml

from mrs_uav.core.errors import InputError, warn

MAX_FILE_BYTES = 64 * 2**20
#: In one YAML file. A scenario with a trajectory of 20,000 samples has half as many.
_MOST_VALUES = 200_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with plain line ends and spaces."""
    return _decoded(path)[0]


def _decoded(path: Path) -> tuple[str, bool]:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return decode(data, path)


def decode(data: bytes, path: Path) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    try:
        text, is_guessed = data.decode(_encoding(data)), False
    except UnicodeDecodeError:
        # Numbers and keys are ASCII in every legacy code page; only remarks can differ.
        text, is_guessed = data.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\xa0", " "), ("\ufeff", ""), ("\x1a", "")):
        text = text.replace(odd, plain)
    return text, is_guessed


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head):
            return encoding
    return "utf-8"


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would silently keep the last."""

    def construct_document(self, node: Any) -> Any:
        _size(node, {})
        return super().construct_document(node)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _size(node: Any, sizes: dict[int, int]) -> int:
    """The number of values that a node stands for, with every alias written out."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in sizes:
        sizes[id(node)] = _MOST_VALUES + 1  # as it seems from within, if it contains itself
        parts = node.value if isinstance(node, yaml.SequenceNode) else itertools.chain(*node.value)
        sizes[id(node)] = 1 + sum(_size(part, sizes) for part in parts)
    if sizes[id(node)] > _MOST_VALUES:
        problem = f"it contains itself, or with its aliases has over {_MOST_VALUES} values"
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
    return sizes[id(node)]


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. An empty file gives an empty one."""
    text, is_guessed = _decoded(path)
    content = parse_yaml(text, path)
    garbled = re.search(r"'[^']*[^\0-\x7f][^']*'", repr(content)) if is_guessed else None
    if garbled:
        warn(f"{path}: it is not UTF-8, so {garbled[0]} may be garbled; save it as UTF-8")
    return content


@functools.lru_cache(maxsize=16)
def _loaded(text: str) -> Any:
    """A campaign reads the same defaults for each of its flights."""
    return yaml.load(text, _Loader)


def parse_yaml(text: str, path: Path | str) -> dict[str, Any]:
    text = "\n".join(line.rstrip() for line in text.split("\n"))
    try:
        content = copy.deepcopy(_loaded(text))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = " (YAML takes spaces, not tabs)" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{path}{line}: {error.problem}{tabs}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path}: expected 'key: value' lines, found {str(content)[:40]!r}")
    return content or {}


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid JSON: nested too deeply") from None
    except ValueError:
        raise InputError(f"{path}: not valid JSON: a number has too many digits") from None
