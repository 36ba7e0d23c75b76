"""A plan as plain Cypher. Each statement locks what it changes, and does nothing if that has changed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from gdbplug.graph.names import SHARD_PROPERTY, quote_name
from gdbplug.graph.values import Value, equals_nothing, shortened
from gdbplug.repairs.model import Action, Edit, Element, Repair, RepairKind
from gdbplug.rules.syntax.spelling import can_be_written, value_text
from gdbplug.wording import counted

_HEAD = """\
// {count}, for the database that gdbplug read: cypher-shell -f FILE
// They keep no journal, so `gdbplug repair --undo` cannot take them back.
"""


def script(repairs: Sequence[Repair]) -> str:
    return "\n".join([_HEAD.format(count=counted(len(repairs), "repair")), *map(statements, repairs)])


def statements(repair: Repair) -> str:
    if repair.kind is RepairKind.MERGE:
        written = list(_merges(repair))
    else:
        written = [_single(repair, edit) for edit in repair.edits]
    # Neo4j decodes backslash-u even in a comment, where it could end the line.
    comment = re.sub(r"\\(?=u)", r"\\ ", "".join(it if it.isprintable() else " " for it in repair.sentence))
    return f"// {comment}\n" + "".join(f"{statement};\n" for statement in written)


def _single(repair: Repair, edit: Edit) -> str:
    element, seen = edit.element, {each.id: each for each in repair.seen}
    named = {"r" if element.ends else "n": element}
    named |= dict(zip("ab", map(seen.__getitem__, element.ends), strict=False))
    it = next(iter(named))
    if any(not _can_be_compared(element.properties.get(key)) for key in edit.keys):
        return "RETURN 'Left out: Cypher cannot state the value that this replaces.' AS note"
    keys = [f"{it}.{quote_name(key)}" for key in edit.keys]
    more = [_holds(term, element.properties.get(key)) for term, key in zip(keys, edit.keys, strict=True)]
    if edit.action is Action.SET:
        change = f"SET {keys[0]} = {value_text(edit.value)}"
    elif edit.action is Action.SWAP:
        change = f"WITH {it}, {keys[0]} AS one, {keys[1]} AS other\nSET {keys[0]} = other, {keys[1]} = one"
    elif edit.action is Action.LABEL:
        change = f"SET n:{quote_name(edit.value)}"
    elif edit.action is Action.MOVE:
        change = _move(element, "b", "a")
    else:
        assert edit.twin is not None
        named["twin"], change = edit.twin, "DELETE r"
        more.append("properties(r) = properties(twin)")
    return f"{_guarded(repair, named, more)}\n{change}"


def _merges(repair: Repair) -> Iterator[str]:
    """A statement for each copy. Its last DELETE fails, and so changes nothing, if a relationship is left."""
    links: list[Edit] = []
    for edit in repair.edits:
        if edit.element.ends:
            links.append(edit)
            continue
        assert edit.twin is not None
        ids = value_text([link.element.id for link in links])
        more = [
            f"all(key IN keys(n) + keys(copy) WHERE key = '{SHARD_PROPERTY}' OR n[key] = copy[key])",
            f"all(r IN [(copy)-[r]-() | r] WHERE elementId(r) IN {ids} OR type(r) STARTS WITH 'GDBPLUG_')",
        ]
        lines = [_guarded(repair, {"n": edit.twin, "copy": edit.element}, more)]
        alike: dict[tuple[object, ...], list[Edit]] = defaultdict(list)
        for link in links:
            sides = (end == edit.element.id for end in link.element.ends)
            alike[link.action, link.element.labels, *sides].append(link)
        lines += [_relink(group, edit.element.id) for group in alike.values()]
        lines.append("CALL (copy) { MATCH (copy)-[r]-() WHERE type(r) STARTS WITH 'GDBPLUG_' DELETE r }")
        yield "\n".join([*lines, "DELETE copy"])
        links = []


def _relink(edits: list[Edit], copy: str) -> str:
    link = edits[0].element
    old, new = ([node if end == copy else "other" for end in link.ends] for node in ("copy", "n"))
    of_type, ids = quote_name(link.labels[0]), value_text([edit.element.id for edit in edits])
    if edits[0].action is Action.MOVE:
        change = _move(link, *new)
    else:
        twin = f"({new[0]})-[twin:{of_type}]->({new[1]}) WHERE properties(twin) = properties(r)"
        change = f"AND EXISTS {{ {twin} }}\nDELETE r"
    body = f"MATCH ({old[0]})-[r:{of_type}]->({old[1]}) WHERE elementId(r) IN {ids}\n{change}"
    return "CALL (n, copy) {\n  " + body.replace("\n", "\n  ") + "\n}"


def _move(link: Element, start: str, end: str) -> str:
    return (
        "WITH *, properties(r) AS kept\nDELETE r\n"
        f"CREATE ({start})-[moved:{quote_name(link.labels[0])}]->({end}) SET moved = kept"
    )


def _guarded(repair: Repair, named: dict[str, Element], more: list[str]) -> str:
    marks = {mark.id: mark for mark in repair.marks}
    lines, tests = [], []
    for name, element in named.items():
        pattern = f"(a)-[{name}:{quote_name(element.labels[0])}]->(b)" if element.ends else f"({name})"
        lines.append(f"MATCH {pattern} WHERE elementId({name}) = {value_text(element.id)}")
        mark = marks[element.id]
        part = mark.part_of(element)
        if not element.ends:
            tests += [f"{name}:{quote_name(label)}" for label in part.labels]
            if mark.ignored_label is None:
                tests.append(f"size(labels({name})) = {len(part.labels)}")
        tests += [
            _holds(f"{name}.{quote_name(key)}", value)
            for key, value in part.properties.items()
            if _can_be_compared(value) and shortened(value) is value
        ]
    locks = ", ".join(f"{name}.gdbplugLock" for name in named)
    lines.append(f"SET {locks.replace(',', ' = true,')} = true REMOVE {locks}")
    lines.append("WITH * WHERE " + "\n  AND ".join(dict.fromkeys([*tests, *more]) or ["true"]))
    return "\n".join(lines)


def _can_be_compared(value: Value) -> bool:
    return value is None or can_be_written(value)


def _holds(term: str, value: Value) -> str:
    if value is None:
        return f"{term} IS NULL"
    return f"{term} <> {term}" if equals_nothing(value) else f"{term} = {value_text(value)}"
