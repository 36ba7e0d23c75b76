"""Printing. Results go to stdout, all else to stderr; users' text is never markup or control codes."""

import json
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from gdbplug import progress
from gdbplug.wording import visible

_COMMAND = re.compile("`gdbplug [^`]{1,50}`")
_PIPED_WIDTH = 80

stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: object = "", style: str = "", indent: int = 0, to: Console = stdout) -> None:
    """Prose, wrapped between words under a steady indent."""
    width, margin = _width(to), " " * indent
    for line in visible(text).split("\n"):
        hanging = margin + ("  " if line.startswith("- ") else "")
        # A command in backticks stays on one line. NUL is free for that, as `visible` has spelt it out.
        wrapped = textwrap.fill(
            _COMMAND.sub(lambda command: command[0].replace(" ", "\0"), line),
            width,
            initial_indent=margin,
            subsequent_indent=hanging,
            break_long_words=False,
            break_on_hyphens=False,
        )
        to.print(Text(wrapped.replace("\0", " "), style), soft_wrap=True)


def hanging(lead: str, text: str, margin: int) -> None:
    """A short bold `lead`, and beside it `text`, wrapped within its own column."""
    lead = _cell(lead)
    first, *rest = textwrap.wrap(_cell(text), max(20, _width(stdout) - margin), break_on_hyphens=False) or [
        ""
    ]
    gap = " " * (margin - len(lead)) if len(lead) < margin else "\n" + " " * margin
    stdout.print(Text.assemble((lead, "bold"), gap, f"\n{' ' * margin}".join([first, *rest])), soft_wrap=True)


def _width(console: Console) -> int:
    return min(console.width, 100) if console.is_terminal else _PIPED_WIDTH


def verbatim(text: str, style: str = "", indent: int = 0) -> None:
    """Text that people copy, such as a rule or a query: never wrapped."""
    stdout.print(Text(textwrap.indent(visible(text), " " * indent), style), soft_wrap=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers are aligned right, with thousands separators. A piped table keeps each row on one line."""
    listed = list(rows)
    drawn = Table(box=None, pad_edge=False, header_style="bold")
    for position, header in enumerate(headers):
        numeric = any(_is_number(row[position]) for row in listed)
        drawn.add_column(
            Text(header), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for row in listed:
        drawn.add_row(*(Text(_cell(cell)) for cell in row))
    if stdout.is_terminal:
        stdout.print(drawn)
        return
    unbounded = Console(width=10**6, color_system=None)
    with unbounded.capture() as captured:
        unbounded.print(drawn)
    verbatim("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _cell(cell: object) -> str:
    return "" if cell is None else f"{cell:,}" if _is_number(cell) else visible(cell).replace("\n", "\\n")


def agrees(question: str) -> bool:
    sys.stderr.write(f"{visible(question)} [y/N] ")
    sys.stderr.flush()
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def print_json(document: Mapping[str, Any]) -> None:
    sys.stdout.write(json.dumps(document, allow_nan=False) + "\n")


@contextmanager
def json_afterwards(document: Callable[[], Mapping[str, Any]] | None) -> Iterator[None]:
    """Prints any document once the block has written its files, so that its timings cover them."""
    try:
        yield
    finally:
        if document:
            print_json(document())


class TerminalListener(progress.Listener):
    """Bars on a terminal; elsewhere only notes and warnings."""

    def __init__(self) -> None:
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(24),
            TextColumn("{task.completed:,.0f}"),
            TimeElapsedColumn(),
            console=stderr,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[progress.Advance]:
        if not stderr.is_terminal:
            yield lambda amount: None
            return
        bar = self._bars.add_task(visible(description), total=total)
        self._bars.start()
        try:
            yield lambda amount: self._bars.advance(bar, amount)
        finally:
            self._bars.remove_task(bar)
            if not self._bars.tasks:
                self._bars.stop()

    def note(self, message: str) -> None:
        say(message, "dim", to=stderr)

    def warn(self, message: str) -> None:
        stderr.print(Text.assemble(("Warning: ", "yellow"), visible(message)), soft_wrap=True)
