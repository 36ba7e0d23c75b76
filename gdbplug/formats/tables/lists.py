"""Tells which character separates the items of lists and labels: neo4j-admin's array delimiter.

It is `;` until a field holds another likely character. Only then are all lists of the graph read to decide.
"""

import re
from collections import Counter
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.tables.layout import Field, InputTable, Layout, Role
from gdbplug.formats.typed_text import ARRAY_DELIMITER, shown

_CONTROLS = "".join(map(chr, (1, 2, 3, *range(0x1C, 0x20))))


class ArrayDelimiter:
    def __init__(self, layouts: Sequence[Layout], given: str | None) -> None:
        self._layouts, self._given = layouts, given
        self._decided: str | None = None
        self._has_split = False  # on `;`, before deciding

    @property
    def was_changed(self) -> bool:
        """Whether the rows so far have led to another delimiter than `;`."""
        return self._decided not in (None, ARRAY_DELIMITER)

    def of(self, texts: pa.Array, field: Field, table: InputTable) -> str:
        """The delimiter for these distinct values of a column."""
        if known := self._given or field.array_delimiter or self._decided:
            return known
        if not pc.match_substring_regex(texts, "|".join(_rivals(field, table).values())).true_count:
            self._has_split |= bool(pc.match_substring(texts, ARRAY_DELIMITER).true_count)
            return ARRAY_DELIMITER
        self._decided = self._decide()
        return self._decided

    def _decide(self) -> str:
        # A label or a number holds such a character only between items. A text may hold it anywhere.
        in_words: Counter[str] = Counter()
        in_texts: Counter[str] = Counter()
        examples: dict[str, tuple[InputTable, int, str]] = {}
        delimiters = set()
        for layout in self._layouts:
            fields = [field for field in layout.fields if field.holds_lists and not field.array_delimiter]
            for first_row, columns in layout.table.blocks([it.position for it in fields]) if fields else ():
                delimiters.add(layout.table.delimiter)
                for field in fields:
                    texts = columns[field.position]
                    if not pa.types.is_string(texts.type):
                        continue
                    counts = in_texts if _holds_texts(field) else in_words
                    for mark, pattern in (_rivals(field, layout.table) | {ARRAY_DELIMITER: ";"}).items():
                        hits = pc.match_substring_regex(texts, pattern)
                        if hits.true_count:
                            counts[mark] += hits.true_count
                            row = pc.index(hits, True).as_py()
                            examples.setdefault(mark, (layout.table, first_row + row, texts[row].as_py()))
        chosen = _chosen(in_words, in_texts, semicolons_part_fields=delimiters == {ARRAY_DELIMITER})
        if chosen == ARRAY_DELIMITER:
            return chosen
        rival = chosen or next(mark for mark in (*in_words, *in_texts) if mark != ARRAY_DELIMITER)
        table, row, text = examples[rival]
        if chosen is None or self._has_split:
            written = f"'{rival}'" if rival.isprintable() else f"U+{ord(rival):04X}"
            raise InputError(
                f"{table.place(row)}: {shown(text)} may be one item, or several with {rival!r} between them.",
                f"Pass --array-delimiter {written} for several, or --array-delimiter ';' for one.",
            )
        progress.note(f"Took {chosen!r} for the array delimiter, as in {shown(text)} in {table.name}.")
        return chosen


def _holds_texts(field: Field) -> bool:
    return field.role is not Role.LABEL and field.value_type.name in ("string", "char")


def _rivals(field: Field, table: InputTable) -> dict[str, str]:
    """The characters besides `;` that could separate this column's items, with a pattern for each."""
    marks = "|" + _CONTROLS + ("" if _holds_texts(field) else "^~¦§\t")
    rivals = {mark: re.escape(mark) if mark.isascii() and mark.isprintable() else mark for mark in marks}
    if table.delimiter and field.value_type.name not in ("point", "duration"):
        rivals[","] = ",[^ ]"
    rivals.pop(table.delimiter or "", None)
    return rivals


def _chosen(in_words: Counter[str], in_texts: Counter[str], semicolons_part_fields: bool) -> str | None:
    """None if the evidence is mixed or thin. A comma is too common ever to be taken without the option."""
    sure = in_words.keys() - {","}
    if sure:
        mark = sure.pop()
        is_gainsaid = not semicolons_part_fields and in_texts[ARRAY_DELIMITER] > in_texts[mark]
        return None if sure or is_gainsaid else mark
    if in_words:
        return None
    rival = max(in_texts.keys() - {ARRAY_DELIMITER}, key=lambda mark: (in_texts[mark], mark))
    # neo4j-admin never has one character between both fields and items. A spreadsheet may.
    if in_texts[ARRAY_DELIMITER] >= in_texts[rival] and not (semicolons_part_fields and rival != ","):
        return ARRAY_DELIMITER
    is_only = len(in_texts) == 1 and rival != ","
    return rival if is_only and (semicolons_part_fields or rival in _CONTROLS) else None
