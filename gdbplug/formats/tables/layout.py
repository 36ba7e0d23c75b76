"""A table, and what each of its columns means for the graph."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import pyarrow as pa

from gdbplug.formats.tables.turns import Turns
from gdbplug.formats.typed_text import DeclaredType

MOST_COLUMNS = 10_000
TEXT = DeclaredType("string")


class InputTable(Protocol):
    """Rows under named columns, from a CSV file, a Parquet file or memory."""

    @property
    def name(self) -> str:
        """For messages."""

    @property
    def subject(self) -> str:
        """What its name says that it holds: `people` for people_header.csv and people/part-0.csv."""

    @property
    def heading(self) -> str:
        """Where its column names stand, for messages. The parts of one table share it."""

    @property
    def delimiter(self) -> str | None:
        """Between the fields of a CSV file. None if the columns have types of their own."""

    @property
    def columns(self) -> Sequence[str]: ...

    def first_values(self, position: int) -> list[str]:
        """The first few values of a column of text that are not empty."""

    def blocks(
        self, positions: Collection[int], turns: Turns | None = None
    ) -> Iterator[tuple[int, dict[int, pa.Array]]]:
        """The number of each block's first row, and the columns at `positions`.

        With `turns`, the blocks of other readers are left out, and so are their rows from the numbers.
        """

    def place(self, row: int) -> str: ...


class Role(Enum):
    PROPERTY = "property"
    ID = "id"
    LABEL = "label"
    START_ID = "start_id"
    END_ID = "end_id"
    TYPE = "type"
    DIRECTION = "direction"  # Gephi's Directed or Undirected
    IGNORE = "ignore"


@dataclass(frozen=True)
class Field:
    position: int
    written: str
    role: Role
    key: str = ""  # the property that it fills, if any
    value_type: DeclaredType = TEXT
    id_space: str = ""
    label: str = ""  # from `:ID{label:Person}`
    array_delimiter: str | None = None  # between its labels or items, if its convention fixes that
    escapes_delimiter: bool = False  # a backslash keeps the delimiter after it inside an item

    @property
    def holds_lists(self) -> bool:
        return self.role is Role.LABEL or self.value_type.is_array


@dataclass(frozen=True, eq=False)
class Layout:
    """How a table's rows become nodes, or relationships."""

    table: InputTable
    fields: tuple[Field, ...]
    default: str = ""  # the label or type of rows that name none
    stands_alone: bool = False  # no relationship refers to these nodes, so their row numbers can be ids
    is_mixed: bool = False  # the table holds both: a row is a relationship if it has a start

    def having(self, role: Role) -> list[Field]:
        return [field for field in self.fields if field.role is role]

    @property
    def properties(self) -> list[Field]:
        return [field for field in self.fields if field.key]

    @property
    def of_nodes(self) -> bool:
        return not self.having(Role.END_ID)
