"""Edge lists as networkx writes them by default, with each edge's attributes: `1 2 {'weight': 0.5}`."""

import ast
import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.formats.edge_files.numbered_graph import EDGE_TYPE, named_nodes
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.libraries import TYPE_ATTRIBUTES, split_marker
from gdbplug.formats.storable import storable_properties
from gdbplug.formats.text import MEBIBYTE, open_text
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.records import Relationship, relationship_batches

_LONGEST_LINE = MEBIBYTE  # Python's parser takes a hundred times its input's memory
# The separator after the second id shows which one the file has.
_LINE = re.compile(
    r"([^\t]+)\t([^\t]+)\t(\{.*\})|(\S+) (\S+) (\{.*\})|([^,]+),([^,]+),(\{.*\})|([^;]+);([^;]+);(\{.*\})"
)


def ends_in_attributes(line: str) -> bool:
    return line.endswith("}") and bool(re.search(r"[ \t,;]\{['}]", line))


class AttributeList(FileSource):
    directed = True
    nodes_are_implied = True

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        ids = dict.fromkeys(end for source, target, _, _ in self._lines() for end in (source, target))
        yield named_nodes(pa.chunked_array([list(ids)], pa.large_string()))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        return relationship_batches(self._relationships(selection.wants_relationship_property))

    def _relationships(self, wanted: Callable[[str], bool]) -> Iterator[Relationship]:
        parsed = lru_cache(maxsize=1 << 12)(_attributes)
        for source, target, written, place in self._lines():
            if (attributes := parsed(written)) is None:
                raise InputError(
                    f"{place}: these attributes are not plain Python values.", "Write it as GraphML."
                )
            kind, properties = split_marker(attributes, TYPE_ATTRIBUTES)
            kind = EDGE_TYPE if kind in (None, "") else str(kind)
            yield Relationship(source, target, kind, storable_properties(properties, wanted, place), place)

    def _lines(self) -> Iterator[tuple[str, str, str, str]]:
        name = str(self.path)
        with open_text(self.path) as file:
            for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE + 1), ""), 1):
                if len(line) > _LONGEST_LINE:
                    raise InputError(f"{name}, line {number}: longer than 1 MiB, which is the limit.")
                if line.isspace() or line.startswith("#"):
                    continue
                if not (found := _LINE.fullmatch(line.strip())):
                    raise InputError(
                        f"{name}, line {number}: expected two node ids and then attributes in braces.",
                        "If ids hold spaces, have networkx write the list with a tab as its delimiter.",
                    )
                source, target, written = filter(None, found.groups())
                yield source, target, written, f"{name}, line {number}"


class _PlainNumbers(ast.NodeTransformer):
    """Python prints some numbers as no literal: np.float64(0.5), inf and nan."""

    def visit_Call(self, node: ast.Call) -> Any:
        is_numpy = re.fullmatch(r"np\.(?:u?int\d+|float\d+|str_)", ast.unparse(node.func))
        return self.visit(node.args[0]) if is_numpy and len(node.args) == 1 else node

    def visit_Name(self, node: ast.Name) -> Any:
        return ast.Constant(float(node.id)) if node.id in ("inf", "nan") else node


def _attributes(written: str) -> dict[Any, Any] | None:
    try:
        attributes = ast.literal_eval(_PlainNumbers().visit(ast.parse(written, mode="eval")))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return attributes if isinstance(attributes, dict) else None
