"""Each module knows one kind of condition, and what is wrong with the graph when that fails."""

from gdbplug.suspects.accusation import Accusation, Accuser, Breach
from gdbplug.suspects.accusers import cycles, degrees, duplicates, labels, order, paths, queries, values

_ACCUSERS: tuple[Accuser, ...] = (
    queries.accuse,
    duplicates.accuse,
    cycles.accuse,
    degrees.accuse,
    paths.accuse,
    labels.accuse_ends,
    labels.accuse_nodes,
    order.accuse,
)


def accuse(breach: Breach) -> list[Accusation]:
    """At least one accusation for each finding with a suspect. By default, its own blame stands."""
    found = next((known for accuser in _ACCUSERS if (known := accuser(breach)) is not None), ())
    covered = {id(accusation.finding) for accusation in found}
    rest = [each for each in breach.findings if id(each) not in covered and each.suspects]
    return [*found, *(values.accuse(breach, rest) if rest else ())]
