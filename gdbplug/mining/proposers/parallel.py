"""Two nodes are joined once by a type. Where they may meet again, no relationship is a copy of another."""

from collections.abc import Iterator

from gdbplug.graph.adjacency import Direction
from gdbplug.mining.claims import LIKELY, Claim, arrow, is_believed, proposer
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.subjects import Subject
from gdbplug.mining.proposers.cardinality import counted_labels, has_at_most_one
from gdbplug.rules.syntax.spelling import name_text

_NEARLY_ALL = 0.9
_FEWEST, _MOST_COMPARED = 30, 8


@proposer(weight=0.45, precision=0.9)
def propose(observed: Observations) -> Iterator[Claim]:
    directed = observed.catalog.directed
    for kind, links in observed.profile.links.items():
        if (links.pairs < _FEWEST and not links.repeated) or _is_single_anyway(observed, kind):
            continue
        step, table = arrow(kind, directed=directed), observed.profile.tables.get(kind, [])
        if links.copied >= _NEARLY_ALL * links.repeated and is_believed(
            observed, links.repeated, links.pairs, LIKELY
        ):
            once = f"COUNT {{ (a){step}(b) }} = 1"
            supports = observed.profile.supports(kind)
            yield Claim(
                kind,
                "is not repeated",
                once,
                links.repeated,
                links.pairs,
                LIKELY,
                "",
                f"(a){step}(b)",
                supports,
            )
        elif keys := [name_text(each.key) for each in table if each.present >= _NEARLY_ALL * kind.size]:
            twice = ", ".join(f"(a){arrow(kind, name, directed=directed)}(b)" for name in "rs")
            same = " AND ".join(f"r.{key} = s.{key}" for key in keys)
            if len(keys) <= _MOST_COMPARED:
                supports = (0,) if len(keys) == len(table) else ()
                yield Claim(
                    kind,
                    "has no exact copy",
                    "false",
                    links.copied,
                    links.pairs,
                    LIKELY,
                    same,
                    twice,
                    supports,
                )


def _is_single_anyway(observed: Observations, kind: Subject) -> bool:
    """Whether rules of "at most one" cover nearly all the type's relationships, and so report any repeat."""
    profile, catalog = observed.profile, observed.catalog
    for end, direction in enumerate((Direction.OUT, Direction.IN) if catalog.directed else (Direction.BOTH,)):
        single = {
            code
            for label in counted_labels(observed)
            if has_at_most_one(observed, profile.degrees(kind, direction, label))
            for code in label.label_sets
        }
        links = profile.links[kind]
        if sum(count for ends, count in links.ends.items() if ends[end] in single) >= 0.99 * links.pairs:
            return True
    return False
