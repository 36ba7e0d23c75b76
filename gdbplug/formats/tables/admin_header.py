"""Column names as neo4j-admin has them, such as `id:ID(Person)`, `born:int` and `:LABEL`."""

import difflib
import re
from collections.abc import Sequence

from gdbplug.errors import InputError
from gdbplug.formats.tables.layout import Field, Layout, Role
from gdbplug.formats.typed_text import TYPE_NAMES, DeclaredType

KEY_COLUMN = re.compile(
    r":\s*(?:(?:start_|end_)?id\s*(?:\([^()]*\))?\s*(?:\{[^{}]*\})?|(?<=^:)label)$", re.IGNORECASE
)
_SUFFIX = re.compile(r":\s*(\w+)\s*(\[\])?\s*(?:\(([^():]*)\))?\s*(?:\{([^{}]*)\})?\s*(\[\])?$")
_ROLES = {role.value: role for role in Role if role not in (Role.PROPERTY, Role.DIRECTION)}
_TYPE_ALIASES = {"bool": "boolean"}  # Neptune's


def has_key_column(names: Sequence[str]) -> bool:
    """True if some name is that of an id or of labels. A route such as /users/:id is not."""
    return any(KEY_COLUMN.search(name) and "/:" not in name for name in names)


def marked_columns(names: Sequence[str]) -> int:
    """How many of the names end in a role or a type."""
    suffixes = (_SUFFIX.search(name) for name in names if ":" in name and "/:" not in name)
    return sum(_type_name(suffix) in (*_ROLES, *TYPE_NAMES) for suffix in suffixes if suffix)


def has_type(written: str) -> bool:
    """True for `born:int`, and false for a name that merely holds a colon."""
    suffix = _SUFFIX.search(written)
    return bool(suffix and suffix.start() and _type_name(suffix) in TYPE_NAMES)


def _type_name(suffix: re.Match[str]) -> str:
    return _TYPE_ALIASES.get(suffix[1].lower(), suffix[1].lower())


def admin_field(position: int, written: str, place: str) -> Field:
    if ":" not in written:
        return Field(position, written, Role.PROPERTY if written else Role.IGNORE, written)
    suffix = _SUFFIX.search(written)
    type_name = _type_name(suffix) if suffix else written.rpartition(":")[2]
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
        value_type = DeclaredType("string" if id_type == "string" else "long")
        return Field(position, written, role, name, value_type, id_space.strip(), options.get("label", ""))
    if role is not Role.PROPERTY:
        return Field(position, written, role, id_space=id_space.strip())
    if not name:
        raise InputError(f"{place}: the column {written!r} has a type but no name.")
    value_type = DeclaredType(type_name, bool(suffix[2] or suffix[5]), tuple(options.items()))
    return Field(position, written, role, name, value_type)


def _options(text: str) -> dict[str, str]:
    pairs = (option.partition(":") for option in text.split(",") if option.strip())
    return {name.strip(" '\"").lower(): value.strip(" '\"") for name, _, value in pairs}


def check_columns(layout: Layout) -> None:
    place = layout.table.heading
    starts, ends = layout.having(Role.START_ID), layout.having(Role.END_ID)
    if bool(starts) != bool(ends):
        raise InputError(f"{place}: relationships need both a :START_ID and an :END_ID column.")
    for role in (Role.TYPE,) if layout.of_nodes else (Role.ID, Role.LABEL):
        if misplaced := layout.having(role):
            raise InputError(
                f"{place}: the column {misplaced[0].written!r} does not belong in a file of "
                f"{'nodes' if layout.of_nodes else 'relationships'}.",
                "Keep nodes and relationships in separate files, or make the column :IGNORE.",
            )
    if len(layout.having(Role.TYPE)) > 1:
        raise InputError(f"{place}: there are two :TYPE columns, but a relationship has one type.")
    for id_columns in (layout.having(Role.ID), starts, ends):
        if len({field.id_space for field in id_columns}) > 1:
            raise InputError(f"{place}: the columns of a composite id must share one id space.")
    seen: set[str] = set()
    for field in layout.properties:
        if field.key in seen:
            raise InputError(f"{place}: two columns hold the property {field.key!r}.", "Rename one of them.")
        seen.add(field.key)
