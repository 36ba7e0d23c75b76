"""Prints patterns as they are found, so that millions of them need no memory."""

import json
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from gdbplug import progress
from gdbplug.budget import Deadline
from gdbplug.cli import output
from gdbplug.formats.gspan_text import pattern_text
from gdbplug.gspan.batches import PatternList
from gdbplug.gspan.results import Pattern, PatternResult
from gdbplug.gspan.search import PatternStream
from gdbplug.wording import counted

_PORTION = 256  # patterns printed between two looks at the clock
_SECONDS_TO_FINISH = 0.5  # for printing what the search had found when its time was up


class _JsonFragments(dict[Any, str]):
    def __missing__(self, value: Any) -> str:
        text = self[value] = json.dumps(value)
        return text


class JsonPrinter:
    """One JSON object. Labels and edges repeat, so each is encoded once."""

    prints_patterns = True

    def __init__(self, graph_ids: bool) -> None:
        self._graph_ids = graph_ids
        self._fragment = _JsonFragments().__getitem__
        self._is_open = False

    def add(self, patterns: Collection[Pattern]) -> None:
        if patterns:
            sys.stdout.write(
                (", " if self._is_open else '{"patterns": [') + ", ".join(map(self._encoded, patterns))
            )
            self._is_open = True

    def _encoded(self, pattern: Pattern) -> str:
        if self._graph_ids or pattern.occurrences is not None:
            return json.dumps((pattern if self._graph_ids else replace(pattern, graphs=None)).to_json())
        nodes, edges = (
            ", ".join(map(self._fragment, pattern.nodes)),
            ", ".join(map(self._fragment, pattern.edges)),
        )
        return f'{{"nodes": [{nodes}], "edges": [{edges}], "support": {pattern.support}}}'

    def finish(self, result: PatternResult, timings: Mapping[str, float]) -> None:
        rest = json.dumps({**result.summary(), "timings": timings})
        sys.stdout.write(("" if self._is_open else '{"patterns": [') + f"], {rest[1:]}\n")


class TablePrinter:
    """A row for each pattern, unless they go to a file, and then a summary."""

    def __init__(self, file: Path | None = None) -> None:
        self.prints_patterns = file is None
        self._file, self._count = file, 0

    def add(self, patterns: Collection[Pattern]) -> None:
        if patterns and self.prints_patterns:
            if not self._count:
                output.verbatim("  Support  Edges  Pattern", "bold")
            sys.stdout.write(
                "".join(f"{_one_line(line)}\n" for pattern in patterns for line in _lines(pattern))
            )
        self._count += len(patterns)

    def finish(self, result: PatternResult, timings: Mapping[str, float]) -> None:
        if self._count and self.prints_patterns:
            output.say()
        found = counted(self._count, "pattern")
        where = f"Wrote {found} to {self._file}." if self._file else f"Found {found}."
        if result.measure == "graphs":
            meaning = f"how many of the {counted(result.population, 'graph')} contain the pattern"
        else:
            meaning = "the fewest distinct nodes that any one place in the pattern takes (MNI)"
        output.say(f"{where} Support, at least {result.min_support:,} here, is {meaning}.")


def print_stream(
    stream: PatternStream,
    printer: JsonPrinter | TablePrinter,
    file: TextIO | None,
    *,
    keep: bool,
    time_budget: float | None,
) -> tuple[PatternResult, float]:
    """Returns the result, which holds the patterns only if `keep`, and the seconds spent on output."""
    kept, count, seconds, is_cut_short = [], 0, 0.0, False
    # The search finds patterns far faster than they can be printed, so printing must stop on time too.
    deadline = Deadline.after(None if time_budget is None else time_budget + _SECONDS_TO_FINISH)
    batches: Iterable[Collection[Pattern]] = stream
    if stream.options.top is not None:
        batches = [stream.collect().patterns]
        deadline = Deadline(max(deadline.at, Deadline.after(_SECONDS_TO_FINISH).at))
    # A progress bar would garble patterns that go to the same terminal.
    is_quiet = stream.options.top is not None or (printer.prints_patterns and output.stdout.is_terminal)
    with nullcontext(lambda amount: None) if is_quiet else progress.task("Finding patterns") as advance:
        for batch in batches if time_budget is None else _portions(batches):
            if is_cut_short := count > 0 and deadline.passed:
                break
            started = time.perf_counter()
            printer.add(batch)
            if file:
                file.writelines(pattern_text(number, pattern) for number, pattern in enumerate(batch, count))
            if keep:
                kept.append(batch)
            count += len(batch)
            advance(len(batch))
            seconds += time.perf_counter() - started
    result = replace(stream.result, complete=stream.result.complete and not is_cut_short)
    if file and not result.complete:
        file.write("# Partial: the search stopped at its time budget.\n")
    return replace(result, patterns=PatternList(kept)), seconds


def _portions(batches: Iterable[Collection[Pattern]]) -> Iterator[Collection[Pattern]]:
    for batch in batches:
        patterns = iter(batch)
        while portion := list(islice(patterns, _PORTION)):
            yield portion


def _lines(pattern: Pattern) -> Iterable[str]:
    yield f"{pattern.support:9,}  {len(pattern.edges):5}  {pattern.text}"
    margin = " " * 20
    if pattern.graphs is not None:
        yield f"{margin}in {', '.join(map(str, pattern.graphs))}"
    for place in pattern.occurrences or ():
        graph = "" if place.graph is None else f" in {place.graph}"
        yield f"{margin}at {', '.join(map(str, place.nodes))}{graph}"


def _one_line(text: str) -> str:
    return text if text.isprintable() else output.visible(text).replace("\n", "\\n")
