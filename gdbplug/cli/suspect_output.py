"""The list of suspects in the terminal."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from gdbplug.cli.output import say
from gdbplug.graph.captions import LONGEST_ID_SHOWN
from gdbplug.report.headings import heading
from gdbplug.report.suspects import kind_counts, like_suspects
from gdbplug.suspects.model import Suspect, SuspectKind
from gdbplug.wording import counted

_MOST_GROUPS = 12
_LONGEST_RULE = 300


def show_suspects(suspects: Sequence[Suspect], most_alike: int, at_least: bool = False) -> None:
    """Like suspects stand together under their rule, so that one common error cannot hide the others."""
    count = "at least " * at_least + counted(len(suspects), "suspect")
    say(f"{count}{', likeliest first' * (len(suspects) > 1)}".upper(), "bold")
    if len(kinds := kind_counts(suspects)) > 1:
        say(", ".join(f"{kind.words} {count:,}" for kind, count in kinds), "dim")
    groups = like_suspects(suspects)
    for group in groups[:_MOST_GROUPS] if most_alike else ():
        say()
        _show_group(group, most_alike)
    if most_alike and (rest := sum(map(len, groups[_MOST_GROUPS:]))):
        say()
        say(f"and {rest:,} more, which --report FILE and --json list", "dim")


def _show_group(group: Sequence[Suspect], most_alike: int) -> None:
    # One member's sentence speaks for a whole set of duplicates, or a whole cycle.
    in_sets = group[0].kind in (SuspectKind.DUPLICATE, SuspectKind.CYCLE)
    sets: dict[int, list[Suspect]] = {}
    for suspect in group:
        sets.setdefault(id(suspect.findings[0].finding if in_sets else suspect), []).append(suspect)
    shown = list(sets.values())[:most_alike]
    names = Counter(name for name, _ in {(str(first.node), first.node.id) for first, *_ in shown})
    for first, *_ in shown:
        say(f"- {_line(first, names[str(first.node)] > 1)}".replace("\n", "\\n"), "yellow")
    rest = len(group) - sum(map(len, shown))
    if rest:
        say(f"and {rest:,} more like {'this' if len(shown) == 1 else 'these'}", "dim", indent=2)
    scores = " to ".join(dict.fromkeys(f"{each.score:.2f}" for each in (group[0], group[-1])))
    rule = heading(group[0].findings[0].rule).text
    say(
        f"Score {scores}. Rule: {textwrap.shorten(rule, _LONGEST_RULE, placeholder=' …')}",
        "dim",
        indent=2,
    )


def _line(suspect: Suspect, has_namesake: bool) -> str:
    """With the id to look up, if that is short or the name alone would not do."""
    node = suspect.node
    helps = node.name and node.name != node.id and (has_namesake or len(node.id) <= LONGEST_ID_SHOWN)
    return f"{suspect.sentence} ({node.id})" if helps else suspect.sentence
