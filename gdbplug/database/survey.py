"""Finds out which ids a scan must read, with bounded memory in Neo4j and within its time limit."""

from itertools import count
from typing import NamedTuple

from gdbplug import progress
from gdbplug.database.chunks import Span, chunks_of, id_count, merged, spans_of
from gdbplug.database.connection import Database
from gdbplug.database.failures import DatabaseError
from gdbplug.database.queries import Fragment, load_query
from gdbplug.database.resuming import asked_too_much, read_chunks, read_patiently
from gdbplug.graph.batches import Vocabulary
from gdbplug.graph.names import ANNOTATION_PREFIX, OWN_TYPE_PREFIX, SHARD_PROPERTY, quote_name

# Fewer nodes or relationships than this are read sooner than Neo4j plans a cleverer query.
SMALL_GRAPH = 20_000
RUNS = 8_000  # so many runs cover what is selected, if its ids are consecutive
MOST_RUNS = 250_000
_WIDENING = 16
# Ids count as sparse if so many must be tried for each relationship that the database has.
MOST_TRIES = 8
# The lowest and highest ids of a few labels or types will do, if little else lies between them.
MOST_BOUNDED = 16
MOST_UNUSED, MOST_UNWANTED = 1.0, 0.1  # ids for each selected one
# Without a survey, ids are tried in strides, until one is empty. If nodes are missing, until many are.
STRIDE = 1_000_000
CHUNKS_PER_STRIDE = 100
_MOST_EMPTY_STRIDES = 100


class Survey(NamedTuple):
    spans: list[Span]  # ascending. They hold every selected id, and maybe others.
    selected: int  # about how many are
    total: int  # and how many the database has

    @property
    def is_large(self) -> bool:
        return self.total >= SMALL_GRAPH


class Size(NamedTuple):
    nodes: int
    relationships: int

    @property
    def is_large(self) -> bool:
        return max(self) >= SMALL_GRAPH


def size_of(database: Database) -> Size:
    return Size(**read_patiently(database, load_query("stream/size"))[0])


def vocabulary_of(database: Database) -> Vocabulary:
    (names,) = read_patiently(database, load_query("stream/vocabulary"))
    return Vocabulary(
        frozenset(label for label in names["labels"] if not label.startswith(ANNOTATION_PREFIX)),
        frozenset(name for name in names["types"] if not name.startswith(OWN_TYPE_PREFIX)),
        frozenset(names["keys"]) - {SHARD_PROPERTY},
    )


def survey_nodes(database: Database, labels: frozenset[str] | None) -> Survey:
    """Of the nodes with any of these labels. A node's id is its place in the store, in every format."""
    pattern, survey = "(it{})", None
    if labels is not None and (total := size_of(database).nodes) >= SMALL_GRAPH:
        survey = _within_bounds(database, pattern, labels, total)
    return survey or _survey(database, pattern, labels, may_be_sparse=False) or _walk_node_ids(database)


def survey_relationships(database: Database, types: frozenset[str] | None) -> Survey | None:
    """None if they cannot be read by id: the ids are sparse, or listing them takes too long."""
    pattern, survey = "()-[it{}]->()", None
    if (total := size_of(database).relationships) >= SMALL_GRAPH:
        survey = _within_bounds(database, pattern, types or vocabulary_of(database).types, total)
    return survey or _survey(database, pattern, types, may_be_sparse=True)


def any_of(names: frozenset[str] | None) -> Fragment:
    return Fragment("" if names is None else ":" + "|".join(map(quote_name, sorted(names))))


def _within_bounds(database: Database, pattern: str, names: frozenset[str], total: int) -> Survey | None:
    """From the lowest and highest id of each name, without a scan.

    None if the bounds cannot be looked up, or hold too many other ids.
    """
    if not 0 < len(names) <= MOST_BOUNDED:
        return None
    patterns = [Fragment(pattern.format(f":{quote_name(name)}")) for name in sorted(names)]
    query = "\nUNION ALL\n".join(load_query("stream/bounds", pattern=each) for each in patterns)
    try:
        # Without a lookup index, Neo4j would scan the whole store twice for each name.
        if database.planned_operators(load_query("stream/last", pattern=patterns[0])) & {"Sort", "Top"}:
            return None
        rows = [row for row in database.read(query) if row["selected"] or row["bounds"]]
    except DatabaseError:  # `_survey` follows, which retries, and raises the error if it persists
        return None
    if not all(len(row["bounds"]) == 2 and id_count([row["bounds"]]) >= row["selected"] for row in rows):
        return None  # it changed meanwhile
    spans, selected = merged(tuple(row["bounds"]) for row in rows), sum(row["selected"] for row in rows)
    others = id_count(spans) - selected
    if others > MOST_UNUSED * selected or min(others, total - selected) > MOST_UNWANTED * selected:
        return None
    return Survey(spans, selected, total)


def _survey(
    database: Database, pattern: str, names: frozenset[str] | None, may_be_sparse: bool
) -> Survey | None:
    def counted(test: str) -> Fragment:
        return Fragment(f"COUNT {{ {pattern.format(test)} }}")

    tests = [""] if names is None else [f":{quote_name(name)}" for name in sorted(names)]
    query = load_query(
        "stream/survey",
        pattern=Fragment(pattern.format(any_of(names))),
        selected=Fragment(" + ".join(map(counted, tests))),
        total=counted(""),
    )
    widening = 1
    while True:
        try:
            (found,) = read_patiently(database, query, runs=RUNS, widening=widening, most=MOST_RUNS)
        except DatabaseError as error:
            if asked_too_much(error):
                return None
            raise
        if may_be_sparse and len(found["runs"]) * found["width"] > MOST_TRIES * found["total"]:
            return None
        if len(found["runs"]) < MOST_RUNS:
            return Survey(spans_of(found["runs"], found["width"]), found["selected"], found["total"])
        widening *= _WIDENING


def _walk_node_ids(database: Database) -> Survey:
    """A scan by label cannot go on where it stopped, but one by id can. The count says when it is done."""
    query, spans = load_query("stream/count_nodes"), []
    expected, met, empty = size_of(database).nodes, 0, 0
    for first in count(0, STRIDE):
        chunks = chunks_of([(first, first + STRIDE - 1)], STRIDE // CHUNKS_PER_STRIDE)
        used = [(chunk, found) for chunk, found in read_chunks(database, query, chunks) if found]
        spans += [span for chunk, _ in used for span in chunk]
        met += sum(found for _, found in used)
        empty = 0 if used else empty + 1
        if empty and met >= (expected := min(expected, size_of(database).nodes)):
            break
        if empty == _MOST_EMPTY_STRIDES:
            progress.warn(
                f"Neo4j counts {expected - met:,} more nodes than were found. Unless nodes were "
                "created and deleted meanwhile, some are not read. "
                "A longer db.transaction.timeout avoids this."
            )
            break
    return Survey(spans, met, met)
