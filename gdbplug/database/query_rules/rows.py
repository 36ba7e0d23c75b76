"""What one row of a query rule holds: the nodes that it blames, and the values beside them."""

from collections.abc import Iterator, Sequence
from typing import Any

from neo4j.graph import Node, Path, Relationship

from gdbplug.graph.names import ANNOTATION_PREFIX, OWN_TYPE_PREFIX
from gdbplug.graph.values import LONGEST_LIST, Value, shortened
from gdbplug.rules.syntax.spelling import name_text, value_text

Element = Node | Relationship | Path


def nodes_in(row: Sequence[Any]) -> set[str] | None:
    """The element ids of its nodes. None if the row is about gdbplug's annotations, and so no violation.

    A list that holds annotations among other things only loses them.
    """
    nodes: set[str] = set()
    has_annotations = False
    for element, is_listed in _elements(row, False):
        if not _is_annotation(element):
            nodes.update(node.element_id for node in _nodes_of(element))
        elif is_listed:
            has_annotations = True
        else:
            return None
    return None if has_annotations and not nodes else nodes


def values_in(columns: Sequence[str], row: Sequence[Any]) -> tuple[tuple[str, Value], ...]:
    """The columns that hold no node, as short values. What no property could hold becomes text."""
    return tuple(
        (column, shortened(value if _is_plain(value) else text_of(value)))
        for column, value in zip(columns, row, strict=True)
        if next(_elements([value], False), None) is None
    )


def text_of(value: Any) -> str:
    """As Cypher writes it, with the keys of a map in order."""
    if type(value) is list:
        return f"[{', '.join(map(text_of, value))}]"
    if type(value) is dict:
        return f"{{{', '.join(f'{name_text(key)}: {text_of(value[key])}' for key in sorted(value))}}}"
    return value_text(value)


def _is_plain(value: Any) -> bool:
    if type(value) is not list:
        return type(value) is not dict
    return len(value) <= LONGEST_LIST and not any(type(item) in (list, dict) for item in value)


def _elements(values: Any, is_listed: bool) -> Iterator[tuple[Element, bool]]:
    for value in values:
        if type(value) is list:
            yield from _elements(value, True)
        elif type(value) is dict:
            yield from _elements(value.values(), is_listed)
        elif isinstance(value, Element):
            yield value, is_listed


def _nodes_of(element: Element) -> list[Node]:
    return [element] if isinstance(element, Node) else [node for node in element.nodes if node is not None]


def _is_annotation(element: Element) -> bool:
    if isinstance(element, Node):
        return any(label.startswith(ANNOTATION_PREFIX) for label in element.labels)
    if isinstance(element, Relationship):  # its ends come without their labels
        return element.type.startswith(OWN_TYPE_PREFIX)
    return any(map(_is_annotation, element.nodes))
