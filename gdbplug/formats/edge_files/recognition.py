"""Tells the layouts of plain text apart by their first lines: edge list, adjacency list, METIS or table.

They share their suffixes, and a short file can be valid as two of them. The user is then asked to choose.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.edge_files.adjacency_list import AdjacencyList
from gdbplug.formats.edge_files.attribute_list import AttributeList, ends_in_attributes
from gdbplug.formats.edge_files.edge_list import LAYOUT_HINT, EdgeList
from gdbplug.formats.edge_files.lines import BLANKS_AND_COMMAS, split_lines
from gdbplug.formats.edge_files.metis import MetisSource
from gdbplug.formats.options import ReadOptions
from gdbplug.formats.tables.conventions import end_positions, is_usual_name
from gdbplug.formats.tables.csv_header import Opening, is_number, names_a_pair
from gdbplug.formats.tables.source import TableFiles
from gdbplug.formats.text import MEBIBYTE, opening, plain_suffix
from gdbplug.graph.batches import GraphSource

_EDGE_SUFFIXES = (".edges", ".edgelist", ".el", ".snap", ".ncol")
_TABLE_SUFFIXES = (".csv", ".tsv")
_LINES_JUDGED = 1000
_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,18}")
_COMMA_ONLY_IN_WEIGHT = re.compile(r"[^\s,;]+ +[^\s,;]+(?: +(?:-?[\d,.]+|weight))?")
_TABS_BEFORE_THIRD = re.compile(r"[^\t]+\t[^\t]+\t\t")
_NUMBERS_FIRST = re.compile(r"[0-9]+(?::?[\s,]+[0-9]+(?:[\s,]|$)|:?$)")


@dataclass(frozen=True)
class _Sample:
    """The first lines that are neither blank nor comments."""

    path: Path
    options: ReadOptions
    lines: list[str]
    first_line: int
    is_whole: bool
    is_from_networkx: bool  # it starts an adjacency list with its command line and the time
    has_trailing_tabs: bool

    @classmethod
    def of(cls, path: Path, options: ReadOptions) -> "_Sample":
        start = opening(path)
        is_cut = len(start) >= MEBIBYTE // 4
        found = list(islice(re.finditer(rb"(?m)^[ \t]*+[^#%\s].*", start), _LINES_JUDGED))
        kept = found[:-1] if is_cut and len(found) > 1 else found
        lines = [re.sub(r"\s#.*", "", line[0].decode()).strip() for line in kept]
        first_line = start.count(b"\n", 0, found[0].start()) + 1 if found else 0
        is_whole = not is_cut and len(found) < _LINES_JUDGED
        is_from_networkx = bool(re.match(rb"#.*\n# GMT ", start))
        has_trailing_tabs = any(line[0].endswith(b"\t") for line in kept)
        return cls(path, options, lines, first_line, is_whole, is_from_networkx, has_trailing_tabs)

    @cached_property
    def starts_with_numbers(self) -> bool:
        return bool(_NUMBERS_FIRST.match(self.lines[0]))

    @cached_property
    def rows(self) -> list[list[str]]:
        """A decimal comma stays in its field."""
        by_commas = re.compile(r"[^\s,]+\s*," if self.starts_with_numbers else "$")
        return [re.findall(r"[^\s,]+", it) if by_commas.match(it) else it.split() for it in self.lines]

    @cached_property
    def widths(self) -> set[int]:
        return set(map(len, self.rows))

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.first_line}"


def open_text_graph(path: Path, options: ReadOptions) -> GraphSource | None:
    """None if the file is in none of these layouts."""
    sample, suffix = _Sample.of(path, options), plain_suffix(path)
    if options.format == "adjacency" or (not options.format and suffix in (".adjlist", ".adj")):
        return _adjacency_list(sample)
    if not sample.lines:
        return (
            EdgeList(path, options) if options.format or suffix in (*_EDGE_SUFFIXES, ".txt", ".tsv") else None
        )
    if ends_in_attributes(sample.lines[0]) and (len(sample.lines) < 2 or ends_in_attributes(sample.lines[1])):
        return AttributeList(path, options)
    if not options.format and _holds_triples(sample):
        raise InputError(
            f"{sample.place}: the word between two numbers may be an edge's type, or the node at its end.",
            "For a type, add a first line with the names source, type and target. Else pass --format edges.",
        )
    is_usual = options.delimiter in (None, " ", "\t", ",") and not options.quote
    if sample.starts_with_numbers and is_usual and not _has_text_in_delimited_ids(sample):
        return _by_shape(sample)
    has_commas = not options.delimiter and any("," in line for line in sample.lines)
    if has_commas and all(_COMMA_ONLY_IN_WEIGHT.fullmatch(line) for line in sample.lines):
        return _separated_by_blanks(sample)
    start = Opening.of(path, options)
    first = start.first_row()
    rows = start.rows(first.delimiter, first.line, first.quote) if first else []
    if first and len(first.names) == 1 and options.delimiter is None and end_positions(sample.rows[0]):
        return _separated_by_blanks(sample)
    is_delimited = first and len(first.names) > 1 and all(len(row) == len(first.names) for row in rows[:3])
    if first and (is_delimited or options.delimiter not in (None, " ") or suffix == ".csv"):
        is_edges = not options.format and _is_edge_table(
            start, list(first.names), rows, start.holds_names(first)
        )
        return TableFiles(path, replace(options, format="edges") if is_edges else options)
    if suffix == ".tsv" and first and (len(first.names) > 1 or sample.widths != {2}):
        return TableFiles(path, options)
    if options.format or suffix in (*_EDGE_SUFFIXES, ".txt", ".tsv") or sample.is_from_networkx:
        return _separated_by_blanks(sample)
    return _separated_by_blanks(sample) if len(sample.lines) > 1 and sample.widths == {2} else None


def _holds_triples(sample: _Sample) -> bool:
    """As in `17 knows 4`, which is also an edge from 17 to `knows` that weighs 4."""
    return all(re.fullmatch(r"\d+([\t ,;])[^\s,;\d][^\s,;]*\1\d+", line) for line in sample.lines)


def _has_text_in_delimited_ids(sample: _Sample) -> bool:
    """Such ids may hold spaces, as `7 Elm Road` does, so only the delimiter may split them."""
    mark = next((mark for mark in "\t," if mark in sample.lines[0]), None)
    return mark is not None and any(
        " " in cell.strip() and not all(map(is_number, cell.split()))
        for line in sample.lines
        for cell in line.split(mark)[:2]
    )


def _is_edge_table(start: Opening, first: list[str], rows: list[list[str]], has_names: bool | None) -> bool:
    """For two columns and perhaps a weight, whose names, if it has any, do not say that they are ends."""
    rows = [row for row in rows if len(row) == len(first)]
    suffix = plain_suffix(start.path)
    if suffix in _EDGE_SUFFIXES:
        return True
    if len(first) not in (2, 3) or not all(is_number(cell) for row in rows for cell in row[2:] if cell):
        return False
    if has_names and (
        end_positions(first) or any(map(is_usual_name, first[:2])) or first[2:] not in ([], ["weight"])
    ):
        return False
    starts, ends = ({row[column] for row in (rows if has_names else [first, *rows])} for column in (0, 1))
    share_ids = 4 * len(starts & ends) >= min(len(starts), len(ends)) > 0
    if not has_names:
        return suffix not in _TABLE_SUFFIXES or (has_names is False and share_ids)
    if share_ids and suffix in _TABLE_SUFFIXES and len(first) == 2:
        raise InputError(
            f"{start.path}: {first[0]!r} and {first[1]!r} share values, so a row may be an edge or a node.",
            "Say which: --format edges, or --format table.",
        )
    return (
        share_ids
        or len(first) == 3
        or (suffix not in _TABLE_SUFFIXES and all(map(str.isdigit, starts | ends)))
    )


def _separated_by_blanks(sample: _Sample) -> GraphSource:
    first, *rows = sample.rows
    ends = end_positions([name.strip('"') for name in first])
    has_numbers = bool(rows) and all(_NUMBERS_FIRST.match(line) for line in sample.lines[1:])
    heads_weights = len(first) == 3 and not is_number(first[2]) and all(is_number(it[-1]) for it in rows)
    if '"' in sample.lines[0] or (ends and (ends != (0, 1) or len(first) > 2 + heads_weights)):
        return TableFiles(sample.path, replace(sample.options, format="edges", delimiter=" "))
    has_names = ends or names_a_pair(first, rows) or (has_numbers and not any(map(is_number, first)))
    if not (has_names or (rows and heads_weights)):
        return _by_shape(sample)
    if not ends and not sample.options.format and any(map(is_usual_name, first[:2])):
        raise InputError(
            f"{sample.place}: these look like the columns of a table, not like the ends of an edge.",
            "Say which: --format table --delimiter ' ', or --format edges.",
        )
    progress.note(f"Read {sample.path} as an edge list with a header on line {sample.first_line}.")
    edges = _edge_list(replace(sample, lines=sample.lines[1:] or ["0 0"]))
    weight_key = first[2] if heads_weights else edges.weight_key
    return replace(edges, header_line=sample.first_line, weight_key=weight_key)


def _by_shape(sample: _Sample) -> GraphSource:
    """For a file without a header."""
    if sample.options.format:
        return _edge_list(sample)
    is_even = len(sample.widths) == 1 or sample.widths == {2, 3}
    if _may_be_metis(sample) and MetisSource(sample.path).is_valid():
        if is_even:
            raise InputError(
                f"{sample.path} is valid both as a METIS graph and as an edge list.", LAYOUT_HINT
            )
        progress.note(f"Read {sample.path} as a METIS graph.")
        return MetisSource(sample.path, sample.options)
    if _is_matrix(sample):
        raise InputError(
            f"{sample.path} looks like an adjacency matrix, which is not read.",
            "Save it as an edge list or as Matrix Market. If it is an edge list, pass --format edges.",
        )
    adjacency = _is_adjacency_list(sample, is_even)
    if adjacency:
        return _adjacency_list(sample)
    if adjacency is None:
        raise InputError(
            f"{sample.path} may be an adjacency list, or an edge list with weights.", LAYOUT_HINT
        )
    width = min(sample.widths)
    if width > 3 and plain_suffix(sample.path) == ".csv":
        return TableFiles(sample.path, sample.options)  # which asks for a header or an option
    edges = _edge_list(sample)
    has_empty_weights = any(map(_TABS_BEFORE_THIRD.match, sample.lines))
    if has_empty_weights and edges.tabs_align:
        progress.warn(
            f"{sample.path}: took two tabs before a weight for alignment. "
            "If they enclose an empty field, pass --delimiter TAB."
        )
    elif has_empty_weights or (max(sample.widths) > 3 and (is_even or edges.may_be_ragged)):
        progress.warn(f"{sample.path}: read two node ids and a weight from each line, and skipped the rest.")
    if _may_state_sizes(sample):
        progress.warn(
            f"{sample.place}: this may state the numbers of nodes and edges, but is read as an edge. "
            "If it is none, put # before it."
        )
    ids = {field for row in sample.rows for field in row[:2] if field.isdigit()}
    if padded := sorted(it for it in ids if it != _unpadded(it) and _unpadded(it) in ids):
        progress.warn(f"{sample.path}: {padded[0]} and {_unpadded(padded[0])} are read as two nodes.")
    return edges


def _unpadded(digits: str) -> str:
    return digits.lstrip("0") or "0"


def _edge_list(sample: _Sample) -> EdgeList:
    ids = [field for row in sample.rows for field in row[:2]]
    texts = [field for field in ids if not _PLAIN_NUMBER.fullmatch(field)]
    # Among numbers, a stray word is more likely a fault than a node.
    has_text_ids = (
        not sample.starts_with_numbers
        or 2 * len(texts) >= len(ids) > 4
        or any(field.isdigit() and field[0] == "0" for field in texts)
    )
    has_measures = not has_text_ids and not all(field.isdigit() for row in sample.rows for field in row[2:])
    # No adjacency list has measures, or two lines for one node.
    repeats_starts = len({row[0] for row in sample.rows}) < len(sample.rows) and not _may_be_metis(sample)
    may_be_ragged = bool(sample.options.format) or has_measures or (repeats_starts and max(sample.widths) < 5)
    edges = EdgeList(
        sample.path,
        sample.options,
        has_text_ids,
        sample.starts_with_numbers,
        may_be_ragged,
        _tabs_align(sample),
    )
    if sample.options.format and not has_text_ids:
        return replace(edges, has_text_ids=not _has_only_numbers(sample))
    return edges


def _tabs_align(sample: _Sample) -> bool:
    """True if the weighted lines show that no column follows the weight."""
    if sample.options.delimiter or sample.has_trailing_tabs or max(sample.widths) > 3:
        return False
    weighted = [line for line, row in zip(sample.lines, sample.rows, strict=True) if len(row) == 3]
    return 0 < sum(bool(_TABS_BEFORE_THIRD.match(line)) for line in weighted) < len(weighted)


def _has_only_numbers(sample: _Sample) -> bool:
    try:
        for block in split_lines(sample.path):
            lines = block.only((block.counts > 1) & (block.numbers > sample.first_line))
            for column in (0, 1):
                lines.integers(lines.firsts + column, "an id", padded=False)
    except InputError:
        return False
    return all(map(_PLAIN_NUMBER.fullmatch, sample.rows[0][:2]))


def _adjacency_list(sample: _Sample) -> AdjacencyList:
    progress.note(
        f"Read {sample.path} as an adjacency list: each entry is an edge from the first id on its line."
    )
    text = "\n".join(sample.lines)
    marks = (mark for mark in "\t;," if mark in text and re.search(r"[^\d\s,:]", text))
    delimiter = sample.options.delimiter or next(marks, None)
    separators = (
        delimiter.encode() if delimiter and delimiter.isascii() and ": " not in text else BLANKS_AND_COMMAS
    )
    return AdjacencyList(sample.path, sample.options, separators)


def _may_be_metis(sample: _Sample) -> bool:
    """A quick test, so that few edge lists are read once more to find out."""
    header, *rows = sample.rows
    if not (2 <= len(header) <= 4 and all(field.isdigit() for row in sample.rows for field in row)):
        return False
    if len(rows) > int(header[0][:20]):
        return False
    has_weights = len(header) > 2 and int(header[2][:20]) > 0
    return has_weights or all(0 < int(field[:20]) <= int(header[0][:20]) for row in rows for field in row)


def _is_matrix(sample: _Sample) -> bool:
    rows, width = sample.rows, max(sample.widths)
    is_square = width == len(rows) if sample.is_whole else width >= len(rows)
    if len(sample.widths) > 1 or width < 3 or not is_square or not all(map(is_number, rows[0])):
        return False
    return all(row[at] in ("0", "0.0") for at, row in enumerate(rows)) or all(
        {*row} <= {"0", "1"} for row in rows
    )


def _is_adjacency_list(sample: _Sample, is_even: bool) -> bool | None:
    """None if it could be an edge list as well."""
    if sample.is_from_networkx or all(row[0].endswith(":") for row in sample.rows):
        return True
    neighbours = {head: rest for head, *rest in sample.rows}
    if len(neighbours) < len(sample.rows) or max(sample.widths) < 3:
        return False
    if any(len({*rest}) < len(rest) for rest in neighbours.values()):
        return False
    pairs = [(head, other) for head, rest in neighbours.items() for other in rest]
    is_closed = all(other in neighbours for _, other in pairs)
    if not is_even:
        has_fractions = any("." in other and is_number(other) for _, other in pairs)
        return is_closed or (not sample.is_whole and len(sample.widths) > 2 and not has_fractions)
    known = [(head, other) for head, other in pairs if other in neighbours]
    is_symmetric = all(head != other and head in neighbours[other] for head, other in known)
    if is_symmetric and (is_closed or (not sample.is_whole and len(known) > 20)):
        return None
    return None if is_closed and len(sample.widths) > 1 else False


def _may_state_sizes(sample: _Sample) -> bool:
    first, *rows = sample.rows
    if not rows or len(first) > 3 or not all(_PLAIN_NUMBER.fullmatch(it) for it in first):
        return False
    ids = [int(field) for row in rows for field in row[:2] if _PLAIN_NUMBER.fullmatch(field)]
    nodes, edges = int(first[0]), int(first[-1])
    if not ids or max(ids) > nodes or (len(first) == 3 and first[0] != first[1]):
        return False
    return edges == len(rows) if sample.is_whole else edges > len(rows) and (len(first) == 3 or edges > nodes)
