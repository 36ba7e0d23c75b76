"""Edge lists, as SNAP and KONECT publish them: two node ids on each line, then perhaps a weight."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.edge_files.lines import BLANKS, BLANKS_AND_COMMAS, Lines, split_lines
from gdbplug.formats.edge_files.numbered_graph import WEIGHT, named_nodes, untyped_relationships
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.typed_text import has_decimal_commas
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection

LAYOUT_HINT = "Say what the file is: --format edges, --format adjacency or --format metis."
_ID = "a node id like those before it, which are plain whole numbers"
_ID_HINT = "Correct it, or pass --format edges, which takes any text for an id."
_WEIGHT_HINT = "To read other columns, give the file a header that names them, such as source, target, type."


@dataclass(frozen=True)
class EdgeList(FileSource):
    """A `GraphSource` whose nodes arrive in the order in which the file first names them."""

    has_text_ids: bool = False
    commas_separate: bool = True  # on a line that has one between its ids
    may_be_ragged: bool = False  # in the columns after the weight
    tabs_align: bool = False  # so two in a row enclose no empty field
    header_line: int = 0
    weight_key: str = WEIGHT
    directed = True
    nodes_are_implied = True

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        id_type = pa.string() if self.has_text_ids else pa.int64()
        yield named_nodes(pa.chunked_array([ends for _, ends in self._ends()], id_type))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        first_width, wants_weights = 0, selection.wants_relationship_property(self.weight_key)
        for lines, ends in self._ends():
            has_comma, widths = _decimal_commas(lines) if self.commas_separate else (None, lines.counts)
            has_weight, widths = _with_empty_fields(lines, widths, self.tabs_align)
            first_width = first_width or int(widths[0])
            if not self.may_be_ragged and max(first_width, widths.max()) > 3:
                problem = (
                    f"the first edge has {first_width} fields and this has not, so it may be no edge list"
                )
                lines.refuse_any(widths != first_width, problem, LAYOUT_HINT)
            weights = _weights(lines, has_weight, has_comma)
            sources, targets = pa.array(ends[0::2]), pa.array(ends[1::2])
            yield untyped_relationships(
                sources, targets, weights if wants_weights else None, lines.locator(), self.weight_key
            )

    def _ends(self) -> Iterator[tuple[Lines, "pa.Array | np.ndarray"]]:
        """Some lines, and the two ids of each, one after the other."""
        for block in split_lines(self.path, BLANKS_AND_COMMAS if self.commas_separate else BLANKS):
            lines = block.only((block.counts > 0) & (block.numbers > self.header_line)).without_remarks()
            if not len(lines.counts):
                continue
            positions = (lines.firsts[:, None] + np.arange(2)).ravel()
            if lines.counts.min() < 2:
                short = int(np.argmin(lines.counts))
                self._ids(lines, positions[: 2 * short + 1])
                lines.refuse(short, "an edge needs two node ids, but this line has one", LAYOUT_HINT)
            yield lines, self._ids(lines, positions)

    def _ids(self, lines: Lines, positions: np.ndarray) -> "pa.Array | np.ndarray":
        if self.has_text_ids:
            return lines.fields.take(positions)
        return lines.integers(positions, _ID, _ID_HINT, padded=False)


def _decimal_commas(lines: Lines) -> tuple[np.ndarray | None, np.ndarray]:
    """Which lines have a weight such as 0,9, which was split in two, and how many columns each line has."""
    text = lines.text
    if b"," not in text or (b"\t" not in text and text.count(b" ") == text.count(b", ")):
        return None, lines.counts
    commas = lines.marks_in_gaps(b",", 4)
    by_commas = commas[1] > 0
    is_mixed = (lines.counts > 2) & (by_commas != (commas[2] > 0))
    if is_mixed.any():  # 1,2 0.5 is an edge with a weight, but in 1,234 5 the comma may group thousands
        after_comma = lines.fields.take(lines.firsts + np.where(is_mixed, 2 - by_commas, 0))
        may_group = pc.match_substring_regex(after_comma, r"^\d{3}$").to_numpy(zero_copy_only=False)
        problem = "both commas and blanks stand between the fields"
        lines.refuse_any(is_mixed & (may_group | (lines.counts > 3)), problem, "Use one of them.")
    in_numbers = np.where(by_commas | is_mixed, 0, lines.marks_between_fields(b","))
    return ~by_commas & (commas[3] > 0), lines.counts - in_numbers


def _with_empty_fields(lines: Lines, widths: np.ndarray, tabs_align: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which lines have a weight, and their widths. Splitting drops an empty field, whose place must stay."""
    has_weight: np.ndarray = widths > 2
    for mark in (b"\t", b",") if lines.has_wide_gaps else ():
        signs = (mark * 2, b"\n" + mark, b" " + mark)
        if mark in lines.text and (lines.text.startswith(mark) or any(sign in lines.text for sign in signs)):
            before, between, after = lines.marks_in_gaps(mark, 3)
            # Tabs also indent and align, so there an id is missing only if the line is short of a field.
            is_short = widths < widths.max() if mark == b"\t" else True
            lines.refuse_any(((before > 0) | (between > 1)) & is_short, "a node id is empty")
            is_empty = (after > np.maximum(between, 1)) & (mark != b"\t" or not tabs_align)
            has_weight &= ~is_empty
            widths = widths + is_empty
    return has_weight, widths


def _weights(lines: Lines, has_weight: np.ndarray, has_comma: np.ndarray | None) -> pa.Array | None:
    if not has_weight.any():
        return None
    if has_comma is not None and (has_comma := has_comma & has_weight).any():
        positions, last = lines.firsts[has_comma] + 2, len(lines.fields) - 1
        fractions = lines.fields.take(np.minimum(np.arange(last + 1) + 1, last))
        is_split = np.zeros(last + 1, np.bool_)
        is_split[positions] = True
        written = pc.if_else(
            is_split, pc.binary_join_element_wise(lines.fields, fractions, ","), lines.fields
        )
        if not has_decimal_commas(pc.unique(written.take(lines.firsts[has_weight] + 2)).to_pylist()):
            problem = "the comma in this weight may mark decimals or thousands"
            lines.refuse_any(has_comma, problem, "Write weights as 1234.5.")
        lines = replace(lines, fields=pc.replace_substring(written, ",", "."))
    weights = np.ones(len(has_weight))
    weights[has_weight] = lines.reals(
        lines.firsts[has_weight] + 2, "a weight, which is a number", _WEIGHT_HINT
    )
    return pa.array(weights, mask=~has_weight)
