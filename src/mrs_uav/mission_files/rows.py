"""Cuts a table's text into titles, a header and rows, as people and their spreadsheets save it."""

from __future__ import annotations

import csv
import re
from typing import Callable, NamedTuple

#: A spreadsheet's error, such as #DIV/0!, is a bad value and no comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#+\s*[,;\t])|(?<!:)//|^\s*%")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I)
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_QUOTED = re.compile(r'"[^"]*"')
_SPACES = " "


class Line(NamedTuple):
    number: int
    text: str  #: without its comment; or the comment, if that is all
    fields: list[str]
    is_comment: bool

    @property
    def numbers(self) -> int:
        return _count_numbers(self.fields)


class Layout(NamedTuple):
    titles: list[Line]  #: all that stands above the rows, but the header
    header: Line | None
    rows: list[Line]


def lay_out(text: str, is_header: Callable[[list[str]], bool]) -> Layout:
    """Under a header, two numbers make a row. Without one, it takes three, or a majority."""
    numbered = enumerate(text.replace("\u2212", "-").split("\n"), start=1)
    lines = [line for number, content in numbered if (line := _read_line(number, content)).fields]
    surely = next((k for k, line in enumerate(lines) if _is_mostly_numbers(line)), len(lines))
    place = max((k for k in range(surely) if is_header(lines[k].fields)), default=-1)
    header, below = lines[place] if place >= 0 else None, lines[place + 1 :]
    if header:
        below = [_split_like(header, line) for line in below]

    def is_row(line: Line) -> bool:
        enough = line.numbers >= (2 if header else 3)
        return (enough and not line.is_comment) or _is_mostly_numbers(line)

    first = next((k for k, line in enumerate(below) if is_row(line)), len(below))
    rows = [line for line in below[first:] if not line.is_comment]
    return Layout(lines[: max(place, 0)] + below[:first], header, rows)


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def _count_numbers(fields: list[str]) -> int:
    return sum(map(is_number, fields))


def _is_mostly_numbers(line: Line) -> bool:
    return not line.is_comment and line.numbers >= max(2, len(line.fields) / 2)


def _unquoted(text: str) -> str:
    """Of the same length, with nothing special left inside quotes."""
    return _QUOTED.sub(lambda match: "_" * len(match[0]), text) if '"' in text else text


def _read_line(number: int, text: str) -> Line:
    mark = _COMMENT.search(_unquoted(text))
    content, remark = (text[: mark.start()], text[mark.end() :]) if mark else (text, "")
    fields = split_fields(content)
    if fields:
        return Line(number, content, fields, False)
    return Line(number, remark, split_fields(remark), True)


def _split_like(header: Line, line: Line) -> Line:
    """A note may hold another separator, so the header's wins unless it finds fewer numbers."""
    separator = _separator(header.text)
    if separator == _separator(line.text):
        return line
    fields = split_fields(line.text, separator)
    return line._replace(fields=fields) if _count_numbers(fields) >= line.numbers else line


def _separator(text: str) -> str:
    """The strongest that it contains."""
    bare = _unquoted(text).strip()
    words = bare.split()
    if ";" in bare or "\t" in bare:
        return ";" if ";" in bare else "\t"
    has_decimal_commas = len(words) > 2 and all(map(_COMMA_NUMBER.fullmatch, words))
    return "," if "," in bare and not has_decimal_commas else _SPACES


def split_fields(text: str, separator: str = "") -> list[str]:
    separator = separator or _separator(text)
    if separator == _SPACES:
        words = re.findall(r'"[^"]*"|\S+(?:\s+[\[(]\S*)*', text)
        return [word.strip("\"'") for word in words]
    fields = next(csv.reader([text.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    fields = [field.strip().strip("'") for field in fields]
    if separator == "\t" and any(field.endswith(",") for field in fields):
        fields = [field.rstrip(",") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields
