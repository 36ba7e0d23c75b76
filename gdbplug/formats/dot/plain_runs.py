"""The fast path: splits a run of plain node and edge statements with array operations.

Programs write nearly all of a large file as `1 [a=b c="d"];` and `1 -- 2 [a=b];`. A regular expression
proves that a run holds nothing else. Then the bytes round each word tell its role.
"""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.dot.statements import Attributes, GrowingTable, Mention, Statements

KEYWORDS = ("node", "edge", "graph", "digraph", "subgraph", "strict")

_WORD = r'(?:[\w.\x80-\xff]+|"[^"\\]*")'
_VALUE = rf"(?:{_WORD}|-[0-9.]+)"
_ATTRIBUTE = rf"{_WORD} ?= ?{_VALUE}"
_ATTRIBUTES = rf"\[\s*(?:{_ATTRIBUTE}(?:[\s,;]+{_ATTRIBUTE})*[\s,;]*)?\]"
_IN_WORD = np.array([byte > 127 or chr(byte).isalnum() or chr(byte) in '_."' for byte in range(256)])
_QUOTE, _SPACE, _EQUALS, _DASH, _ARROWHEAD, _LINE_FEED = b'" =->\n'


def add_plain_run(
    run: bytes,
    line: int,
    statements: Statements,
    node_defaults: Attributes,
    edge_defaults: Attributes,
    imply: Callable[[int], None],
) -> bool:
    """Add the statements of `run`, which starts on `line`. False, with nothing added, if any is not plain.

    `imply` is told how many attributes the defaults will add, and may refuse them.
    """
    arrow = "->" if statements.directed else "--"
    plain = rf"^(?:[\s;]*{_WORD}(?: ?{arrow} ?{_WORD})?[ \t]*(?:{_ATTRIBUTES})? *[;\n])+[\s;]*$"
    if not pc.match_substring_regex(pa.array([run], pa.large_binary()), plain)[0].as_py():
        return False
    text = np.frombuffer(b"\n\n" + run + b"\n\n", np.uint8)
    starts, ends = _word_bounds(text, has_quotes=b'"' in run)
    before = np.where(text[starts - 1] == _SPACE, text[starts - 2], text[starts - 1])
    is_key = np.where(text[ends] == _SPACE, text[ends + 1], text[ends]) == _EQUALS
    is_value = np.roll(is_key, 1)
    starts -= is_value & (before == _DASH)
    is_quoted = text[starts] == _QUOTE
    starts, ends = starts + is_quoted, ends - is_quoted

    # Every other entry is a word; the rest are the gaps between words.
    offsets = np.column_stack([starts, ends]).ravel()
    pieces = pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))
    id_words, key_words = np.flatnonzero(~is_key & ~is_value), np.flatnonzero(is_key)
    ids, keys = pieces.take(2 * id_words), pc.dictionary_encode(pieces.take(2 * key_words))
    if any(
        pc.is_in(pc.ascii_lower(words), pa.array(KEYWORDS)).true_count for words in (ids, keys.dictionary)
    ):
        return False

    is_target = (before[id_words] == _DASH) | (before[id_words] == _ARROWHEAD)
    is_endpoint = is_target | np.roll(is_target, -1)
    owners = np.searchsorted(id_words, key_words) - 1
    of_edge = is_target[owners]
    edge_numbers = statements.edges.count + np.cumsum(is_target) - 1
    first_mention = statements.mentions.count
    imply(len(ids) * len(node_defaults) + int(is_target.sum()) * len(edge_defaults))
    _add_defaults(statements.node_attributes, first_mention + np.arange(len(ids)), node_defaults)
    _add_defaults(statements.edge_attributes, edge_numbers[is_target], edge_defaults)
    for attributes, chosen, numbers in (
        (statements.node_attributes, ~of_edge, first_mention + owners),
        (statements.edge_attributes, of_edge, edge_numbers[owners]),
    ):
        values = pieces.take(2 * key_words[chosen] + 2)
        attributes.extend(numbers[chosen], keys.filter(chosen), values, np.zeros(len(values), np.bool_))
    targets = first_mention + np.flatnonzero(is_target)
    statements.edges.extend(targets - 1, targets)
    lines = line - 2 + np.searchsorted(np.flatnonzero(text == _LINE_FEED), starts[id_words])
    statements.mentions.extend(ids, np.where(is_endpoint, Mention.ENDPOINT, Mention.DECLARED), lines)
    return True


def _add_defaults(attributes: GrowingTable, owners: np.ndarray, defaults: Attributes) -> None:
    for pair in defaults.items():
        keys, values = (pa.repeat(pa.scalar(text, pa.large_string()), len(owners)) for text in pair)
        attributes.extend(owners, keys.dictionary_encode(), values, np.ones(len(owners), np.bool_))


def _word_bounds(text: np.ndarray, has_quotes: bool) -> tuple[np.ndarray, np.ndarray]:
    in_word = _IN_WORD.take(text)
    if has_quotes:
        in_word |= np.logical_xor.accumulate(text == _QUOTE)
    changes = np.flatnonzero(in_word[1:] != in_word[:-1]) + 1
    return changes[0::2], changes[1::2]
