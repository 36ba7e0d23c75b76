"""Reads whole graphs of a `t # / v / e` file as columns, if they are written as programs write them.

That is: short labels without spaces, vertices numbered in a row, and no comments. Anything else, errors
included, is left to the reader in `gspan_text`, which takes a line at a time.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_LONGEST_WORD = 8
_WORD_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_LONGEST_WORD + 1)], np.uint64)
_PLAIN_BYTES = b"\t\n\r" + bytes(range(ord(" "), 256))


class Words(NamedTuple):
    """A column of words, as codes into their distinct spellings."""

    codes: np.ndarray
    spellings: list[bytes]


class PlainGraphs(NamedTuple):
    """Vertices are counted through all the graphs, in `graph_starts` and at the ends of edges."""

    headers: list[bytes]  # the `t` lines
    graph_starts: np.ndarray
    vertex_ids: Words
    vertex_labels: Words
    sources: np.ndarray
    targets: np.ndarray
    edge_labels: Words


def read_plain_graphs(text: bytes) -> PlainGraphs | None:
    """`text` starts with a `t` line and ends with a line break. None if it is not plain."""
    if text.translate(None, _PLAIN_BYTES):
        return None
    characters = np.frombuffer(text, np.uint8)
    bounds = np.flatnonzero(np.diff(characters > ord(" "), prepend=False))
    starts, lengths = bounds[::2], bounds[1::2] - bounds[::2]
    line_ends = np.flatnonzero(characters == ord("\n"))
    words_before = np.append(0, np.searchsorted(starts, line_ends))
    lines = np.flatnonzero(np.diff(words_before))
    first_words, word_counts = words_before[lines], np.diff(words_before)[lines]

    records = characters[starts[first_words]] * (lengths[first_words] == 1)
    is_header, is_vertex = records == ord("t"), (records == ord("v")) & (word_counts == 3)
    is_edge = (records == ord("e")) & (word_counts >= 3) & (word_counts <= 4)
    if not (is_header | is_vertex | is_edge).all():
        return None

    # The bytes from each place on as one integer, so that a word is coded without being copied.
    integers = np.ndarray(len(text), "<u8", text + bytes(_LONGEST_WORD), strides=(1,))

    def column(words: np.ndarray, is_present: np.ndarray | bool = True) -> Words | None:
        own_lengths = lengths.take(words, mode="clip") * is_present
        if own_lengths.max(initial=0) > _LONGEST_WORD:
            return None
        coded = pc.dictionary_encode(
            pa.array(integers[starts.take(words, mode="clip")] & _WORD_MASKS[own_lengths])
        )
        spellings = [
            key.to_bytes(_LONGEST_WORD, "little").rstrip(b"\0") for key in coded.dictionary.to_pylist()
        ]
        return Words(coded.indices.to_numpy(), spellings)

    vertex_words, edge_words = first_words[is_vertex], first_words[is_edge]
    numbers = column(np.concatenate([vertex_words + 1, edge_words + 1, edge_words + 2]))
    vertex_labels, edge_labels = column(vertex_words + 2), column(edge_words + 3, word_counts[is_edge] == 4)
    if not (numbers and vertex_labels and edge_labels and all(map(_is_plain_number, numbers.spellings))):
        return None

    values = np.array([*map(int, numbers.spellings)], np.int64)[numbers.codes]
    own, ends = values[: len(vertex_words)], values[len(vertex_words) :].reshape(2, -1)
    graph_of = np.cumsum(is_header) - 1
    graph_bounds = np.append(np.cumsum(is_vertex)[is_header], len(own))
    graph_starts, edge_graphs = graph_bounds[:-1], graph_of[is_edge]
    # Adding its graph's shift to a vertex number gives the vertex's place among all.
    shifts = graph_starts - np.append(own, 0)[graph_starts]
    ends = ends + shifts[edge_graphs]
    are_in_a_row = np.array_equal(own + shifts[graph_of[is_vertex]], np.arange(len(own)))
    if not (
        are_in_a_row and ((ends >= graph_starts[edge_graphs]) & (ends < graph_bounds[edge_graphs + 1])).all()
    ):
        return None
    header_spans = zip(
        starts[first_words[is_header]].tolist(), line_ends[lines[is_header]].tolist(), strict=True
    )
    return PlainGraphs(
        [text[start:end] for start, end in header_spans],
        graph_starts,
        Words(numbers.codes[: len(own)], numbers.spellings),
        vertex_labels,
        ends[0],
        ends[1],
        edge_labels,
    )


def _is_plain_number(word: bytes) -> bool:
    return word.isdigit() and (word == b"0" or not word.startswith(b"0"))
