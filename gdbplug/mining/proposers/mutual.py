"""A relationship runs both ways: a country that borders another is bordered by it."""

from collections.abc import Iterator

from gdbplug.mining.claims import LIKELY, Claim, arrow, proposer
from gdbplug.mining.observations import Observations

_FEWEST = 20


@proposer(weight=0.5, precision=0.85)
def propose(observed: Observations) -> Iterator[Claim]:
    for kind, links in observed.profile.links.items():
        if links.mutual >= _FEWEST:
            # Judged by nodes: among a few hubs, a small share of one-way pairs would accuse most of them.
            step, one_way = arrow(kind), links.pairs - links.mutual
            yield Claim(
                kind,
                "runs both ways",
                f"EXISTS {{ (b){step}(a) }}",
                one_way,
                links.inner,
                LIKELY,
                match=f"(a){step}(b)",
            )
