"""Parses the whole DOT grammar. Long runs of plain statements go to `plain_runs` instead."""

import re
from itertools import pairwise, product

from gdbplug.errors import InputError
from gdbplug.formats.dot.graph import DotGraph
from gdbplug.formats.dot.plain_runs import KEYWORDS, add_plain_run
from gdbplug.formats.dot.statements import Attributes, GrowingTable, Mention, Statements
from gdbplug.formats.typed_text import shown

DEEPEST_NESTING = 100
# Edges and attributes that groups and defaults may add to those written out, besides one per byte of text.
MOST_IMPLIED_ROWS = 10_000_000
RUN_BYTES = 1 << 19
SHORTEST_RUN = 2048

_TOKEN = re.compile(
    rb"""(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+
    (?:(?P<word>[\w.\x80-\xff]++|-[0-9.]++)|(?P<quoted>"(?:[^"\\]++|\\.)*+")|(?P<mark>--|->|/\*|.)|(?P<end>))""",
    re.VERBOSE | re.DOTALL,
)
_RUN_ENDS = (b"\n}", b"\n", b";")
_CONTINUES_STATEMENT = re.compile(rb"\s*+[-\[=:+,/#]")
_ANGLE_BRACKET = re.compile(rb"[<>]")
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_UNESCAPED = {'\\"': '"', "\\\n": ""}  # any other backslash stays, as in Graphviz
# Bytes of curly quotes and of a no-break space, which DOT would take for letters.
_PASTED = re.compile(rb"\xe2\x80[\x98\x9c\x9d\x9e]|\xc2\xa0")


def parse_dot(text: str, name: str, first_line: int = 1) -> DotGraph:
    """The one graph in `text`, which has LF line ends. `name` and `first_line` place it for messages.

    >>> parse_dot("graph { a [label=City]; a -- b }", "example").plain_nodes()
    [('a', {'label': 'City'}, 1), ('b', {}, 1)]
    """
    return DotGraph.settle(parse_statements(text.encode(), name, first_line), name)


def parse_statements(text: bytes, name: str, first_line: int = 1) -> Statements:
    return _Parser(text, name, first_line).graph()


class _Parser:
    def __init__(self, text: bytes, name: str, first_line: int) -> None:
        self._text, self._name, self._line = text, name, first_line
        self._found = Statements()
        self._kind = self._value = ""  # of the token ahead: "id", a keyword, a mark, or "end"
        self._start = self._end = self._next_run = self._implied_rows = 0
        self._advance()

    def graph(self) -> Statements:
        self._found.strict = self._accept("strict")
        self._found.directed = self._accept("digraph")
        if not self._found.directed:
            self._expect("graph", "graph or digraph")
        if self._kind == "id":
            self._found.name = self._id()
        self._block({}, {}, depth=0)
        self._accept(";")
        self._expect("end", "the end of the file, which holds one graph")
        return self._found

    def _block(self, node_defaults: Attributes, edge_defaults: Attributes, depth: int) -> dict[str, int]:
        """Parse `{ ... }`. For a subgraph, return a mention of each node in it."""
        if depth > DEEPEST_NESTING:
            raise self._error(f"subgraphs nest deeper than {DEEPEST_NESTING}, which is the limit.")
        self._expect("{")
        node_defaults, edge_defaults = dict(node_defaults), dict(edge_defaults)
        members: dict[str, int] = {}
        while not self._accept("}"):
            if self._accept(";") or (not depth and self._plain_run(node_defaults, edge_defaults)):
                continue
            if self._kind in ("graph", "node", "edge"):
                defaults = {"node": node_defaults, "edge": edge_defaults}.get(self._kind, {})
                self._advance()
                if self._kind != "[":
                    self._expect("[", "'['. Put quotes round an id that is a keyword")
                defaults.update(self._attributes())
            else:
                mentioned = self._statement(node_defaults, edge_defaults, depth)
                members.update(mentioned if depth else ())
        return members

    def _plain_run(self, node_defaults: Attributes, edge_defaults: Attributes) -> bool:
        if self._start < self._next_run:
            return False
        window = self._text[self._start : self._start + RUN_BYTES]
        run = window[: 1 + next((cut for cut in map(window.rfind, _RUN_ENDS) if cut > 0), -1)]
        end = self._start + len(run)
        self._next_run = end if run else self._start + RUN_BYTES
        if len(run) < SHORTEST_RUN or _CONTINUES_STATEMENT.match(self._text, end):
            return False
        if not run.isascii() and _PASTED.search(run):
            return False
        if not add_plain_run(run, self._line, self._found, node_defaults, edge_defaults, self._imply):
            return False
        self._end = end
        self._advance()
        return True

    def _statement(self, node_defaults: Attributes, edge_defaults: Attributes, depth: int) -> dict[str, int]:
        groups: list[dict[str, int]] = []
        arrow = "->" if self._found.directed else "--"
        while not groups or self._accept(arrow):
            if self._kind in ("subgraph", "{"):
                if self._accept("subgraph") and self._kind == "id":
                    self._id()
                groups.append(self._block(node_defaults, edge_defaults, depth + 1))
                continue
            nodes = [self._node_id()]
            if not groups and self._accept("="):
                self._id()  # an attribute of the graph
                return {}
            while self._accept(","):
                nodes.append(self._node_id())
            how = Mention.ENDPOINT if groups or self._kind == arrow else Mention.DECLARED
            groups.append({node: self._mention(node, how, line, node_defaults) for node, line in nodes})
        if self._kind in ("--", "->"):
            raise self._error(f"a {'digraph' if self._found.directed else 'graph'} joins nodes with {arrow}.")
        attributes = self._attributes()
        if len(groups) == 1:
            self._imply((len(groups[0]) - 1) * len(attributes))
            for mention in groups[0].values():
                _attach(self._found.node_attributes, mention, attributes, is_default=False)
            return groups[0]
        self._imply((len(groups) - 2) * len(attributes))
        for sources, targets in pairwise(groups):
            edge_count = len(sources) * len(targets)
            self._imply((edge_count - 1) * (1 + len(attributes)) + edge_count * len(edge_defaults))
            for source, target in product(sources.values(), targets.values()):
                edge = self._found.edges.append(source, target)
                _attach(self._found.edge_attributes, edge, edge_defaults, is_default=True)
                _attach(self._found.edge_attributes, edge, attributes, is_default=False)
        return {node: mention for group in groups for node, mention in group.items()}

    def _mention(self, node: str, how: Mention, line: int, defaults: Attributes) -> int:
        mention = self._found.mentions.append(node, int(how), line)
        self._imply(len(defaults))
        _attach(self._found.node_attributes, mention, defaults, is_default=True)
        return mention

    def _imply(self, rows: int) -> None:
        self._implied_rows += max(rows, 0)
        if self._implied_rows > MOST_IMPLIED_ROWS + len(self._text):
            limit = f"{MOST_IMPLIED_ROWS + len(self._text):,} edges and attributes"
            raise self._error(f"groups and defaults stand for more than {limit}, which is the limit.")

    def _node_id(self) -> tuple[str, int]:
        line, node = self._line, self._id("a node, or '}'")
        while self._accept(":"):
            self._id("a port")
        return node, line

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._id("an attribute, or ']'")
                self._expect("=", f"'=' after {shown(key)}. Put quotes round a value with spaces or signs")
                attributes[key] = self._id("a value")
                while self._accept(",") or self._accept(";"):
                    pass
        return attributes

    def _id(self, expected: str = "a name") -> str:
        parts = [self._value]
        self._expect("id", expected)
        while self._accept("+"):
            parts.append(self._value)
            self._expect("id", "a quoted text")
        return "".join(parts)

    def _accept(self, kind: str) -> bool:
        if self._kind != kind:
            return False
        self._advance()
        return True

    def _expect(self, kind: str, expected: str | None = None) -> None:
        if not self._accept(kind):
            found = "the end of the file" if self._kind == "end" else shown(self._value)
            raise self._error(f"found {found}, but expected {expected or repr(kind)}.")

    def _advance(self) -> None:
        token = _TOKEN.match(self._text, self._end)
        assert token and token.lastgroup
        start, self._end = token.span(token.lastgroup)
        self._line += self._text.count(b"\n", self._start, start)
        self._start, self._value = start, token[token.lastgroup].decode()
        if token.lastgroup == "word":
            if not self._value.isascii() and _PASTED.search(token["word"]):
                raise self._error(f"{shown(self._value)} has a curly quote or a no-break space. Retype it.")
            self._kind = self._value.lower() if self._value.lower() in KEYWORDS else "id"
        elif token.lastgroup == "quoted":
            self._kind, self._value = "id", self._value[1:-1]
            if "\\" in self._value:
                self._value = _ESCAPE.sub(lambda pair: _UNESCAPED.get(pair[0], pair[0]), self._value)
        elif self._value == "<":
            self._kind, self._value = "id", self._html()
        elif self._value in ('"', "/*"):
            raise self._error(f"this {self._value} is never closed.")
        else:
            self._kind = self._value or "end"

    def _html(self) -> str:
        depth = 0
        for bracket in _ANGLE_BRACKET.finditer(self._text, self._start):
            depth += 1 if bracket[0] == b"<" else -1
            if not depth:
                self._end = bracket.end()
                return self._text[self._start + 1 : bracket.start()].decode()
        raise self._error("this < is never closed.")

    def _error(self, complaint: str) -> InputError:
        column = len(self._text[self._text.rfind(b"\n", 0, self._start) + 1 : self._start].decode()) + 1
        return InputError(f"{self._name}, line {self._line}, column {column}: {complaint}")


def _attach(rows: GrowingTable, owner: int, attributes: Attributes, is_default: bool) -> None:
    for key, value in attributes.items():
        rows.append(owner, key, value, is_default)
