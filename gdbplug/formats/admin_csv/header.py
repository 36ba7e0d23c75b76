"""Finds and parses a header such as `id:ID(Person),born:int,:LABEL`."""

import csv
import difflib
import re
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from gdbplug.errors import InputError
from gdbplug.formats.text import opening
from gdbplug.formats.typed_text import TYPE_NAMES, ValueType

MOST_COLUMNS = 10_000
MOST_TITLE_LINES = 20

_DELIMITERS = ",;\t|"
_KEY_COLUMN = re.compile(r":\s*(?:start_|end_)?id\s*(?:\([^()]*\))?\s*(?:\{[^{}]*\})?$", re.IGNORECASE)
_SUFFIX = re.compile(r":\s*(\w+)\s*(\[\])?\s*(?:\(([^():]*)\))?\s*(?:\{([^{}]*)\})?\s*(\[\])?$")


class Role(Enum):
    PROPERTY = "property"
    ID = "id"
    LABEL = "label"
    START_ID = "start_id"
    END_ID = "end_id"
    TYPE = "type"
    IGNORE = "ignore"


_ROLES = {role.value: role for role in Role if role is not Role.PROPERTY}


@dataclass(frozen=True)
class Field:
    position: int
    written: str
    role: Role
    key: str = ""  # the property that it fills, if any
    value_type: ValueType = ValueType("string")  # noqa: RUF009
    id_space: str = ""
    label: str = ""  # from `:ID{label:Person}`


@dataclass(frozen=True)
class Header:
    path: Path
    line: int
    text: str
    delimiter: str
    fields: tuple[Field, ...]
    quotes_everything: bool  # such a file cannot tell an empty text from a missing one

    def having(self, role: Role) -> list[Field]:
        return [field for field in self.fields if field.role is role]

    @property
    def properties(self) -> list[Field]:
        return [field for field in self.fields if field.key]

    @property
    def of_nodes(self) -> bool:
        return not self.having(Role.START_ID)


def find_header(path: Path) -> Header | None:
    """The first of the file's opening lines that names an id column."""
    lines = opening(path).decode().split("\n", MOST_TITLE_LINES + 20)
    for index, line in enumerate(lines[: MOST_TITLE_LINES + 1]):
        if line.startswith(("#", "//")) or "id" not in line.lower():
            continue
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            cells = _cells(line, delimiter)
            if any(_KEY_COLUMN.search(cell.strip()) for cell in cells):
                return _header(path, index + 1, lines[index : index + 11], delimiter, cells)
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    cells: list[str] = []
    try:
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []):
            # Options may hold the delimiter, and people forget to quote them.
            if cells and re.search(r":\w+(\([^()]*\))?\{[^{}]*$", cells[-1][-200:]):
                cells[-1] += delimiter + cell
            else:
                cells.append(cell)
    except csv.Error:
        return []
    return cells


def _header(path: Path, line: int, lines: list[str], delimiter: str, cells: list[str]) -> Header:
    place = f"{path}, line {line}"
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"{place}: more than {MOST_COLUMNS:,} columns, which is the limit.")
    fields = tuple(_field(position, cell.strip(), place) for position, cell in enumerate(cells))
    if _is_padded(lines, delimiter, fields):
        raise InputError(
            f"{place}: the fields are padded with spaces, which would become part of their values.",
            f"Remove the spaces after each {delimiter!r}.",
        )
    quoted = r'"(?:[^"]|"")*+"'
    all_quoted = re.compile(f"{quoted}(?:{re.escape(delimiter)}{quoted})*+")
    quotes_everything = all(all_quoted.fullmatch(text) for text in lines[:-1] or lines if text)
    header = Header(path, line, lines[0], delimiter, fields, quotes_everything)
    _check_columns(header, place)
    return header


def _is_padded(lines: list[str], delimiter: str, fields: tuple[Field, ...]) -> bool:
    """True if every unquoted text in the first rows starts with a space, as in `1, Ann, Oslo`."""
    positions = [field.position for field in fields[1:] if field.key and field.value_type.name == "string"]
    rows = [re.sub(r'"[^"]*"', "", line).split(delimiter) for line in lines[1:]]
    texts = [
        row[position] for row in rows if len(row) == len(fields) for position in positions if row[position]
    ]
    fewest = 1 if delimiter + " " in lines[0] else 3
    return len(texts) >= fewest and all(text.startswith(" ") for text in texts)


def _field(position: int, written: str, place: str) -> Field:
    if ":" not in written:
        return Field(position, written, Role.PROPERTY if written else Role.IGNORE, written)
    suffix = _SUFFIX.search(written)
    type_name = suffix[1].lower() if suffix else written.rpartition(":")[2]
    if suffix is None or (type_name not in _ROLES and type_name not in TYPE_NAMES):
        nearest = difflib.get_close_matches(type_name, [*TYPE_NAMES, *_ROLES], 1)
        hint = f"Did you mean {nearest[0]}? " if nearest else ""
        raise InputError(
            f"{place}: the column {written!r} has the unknown type {type_name!r}.",
            f"{hint}If the colon is part of the name, end the name with :string.",
        )
    name, id_space, options = written[: suffix.start()].strip(), suffix[3] or "", _options(suffix[4] or "")
    role = _ROLES.get(type_name, Role.PROPERTY)
    if role is Role.ID:
        id_type = options.get("id-type", "string").lower()
        if id_type not in ("string", "int", "integer", "long"):
            raise InputError(f"{place}: the id-type in {written!r} must be string, int or long.")
        value_type = ValueType("string" if id_type == "string" else "long")
        return Field(position, written, role, name, value_type, id_space.strip(), options.get("label", ""))
    if role is not Role.PROPERTY:
        return Field(position, written, role, id_space=id_space.strip())
    if not name:
        raise InputError(f"{place}: the column {written!r} has a type but no name.")
    value_type = ValueType(type_name, bool(suffix[2] or suffix[5]), tuple(options.items()))
    return Field(position, written, role, name, value_type)


def _options(text: str) -> dict[str, str]:
    pairs = (option.partition(":") for option in text.split(",") if option.strip())
    return {name.strip(" '\"").lower(): value.strip(" '\"") for name, _, value in pairs}


def _check_columns(header: Header, place: str) -> None:
    starts, ends = header.having(Role.START_ID), header.having(Role.END_ID)
    if bool(starts) != bool(ends):
        raise InputError(f"{place}: relationships need both a :START_ID and an :END_ID column.")
    for role in (Role.TYPE,) if header.of_nodes else (Role.ID, Role.LABEL):
        if misplaced := header.having(role):
            raise InputError(
                f"{place}: the column {misplaced[0].written!r} does not belong in a file of "
                f"{'nodes' if header.of_nodes else 'relationships'}.",
                "Keep nodes and relationships in separate files, or make the column :IGNORE.",
            )
    if len(header.having(Role.TYPE)) > 1:
        raise InputError(f"{place}: there are two :TYPE columns, but a relationship has one type.")
    for id_columns in (header.having(Role.ID), starts, ends):
        if len({field.id_space for field in id_columns}) > 1:
            raise InputError(f"{place}: the columns of a composite id must share one id space.")
    seen: set[str] = set()
    for field in header.properties:
        if field.key in seen:
            raise InputError(f"{place}: two columns hold the property {field.key!r}.", "Rename one of them.")
        seen.add(field.key)
