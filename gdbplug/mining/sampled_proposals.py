"""Turns a regularity into a proposal, weighed by its strength, its reach and its exceptions."""

from collections.abc import Hashable, Iterator, Mapping
from math import log

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.sampling.regularities import Regularity

# A sample may show this many times the exceptions that the whole graph has.
_SAMPLING_SLACK = 2
_RARE = 0.005


def proposed(
    observed: Observations,
    regularity: Regularity,
    *,
    weight: float,
    precision: float,
    tolerance: float,
    discounts: Mapping[Hashable, float] | None = None,
) -> Iterator[SampledProposal]:
    """Nothing if no rule can spell out its constants, or if its sample already shows too many exceptions.

    `weight` and `precision` are those of a simple, certain rule of this kind about the whole graph.
    """
    options, coded, error_rate = observed.options, regularity.coded, regularity.error_rate
    is_writable = all(code in observed.constants for code in coded.constants)
    if not is_writable or error_rate > _SAMPLING_SLACK * options.error_rate_limit:
        return
    reach = min(1, log(1 + regularity.population) / log(2 + observed.catalog.node_count))
    # Of two rules that test the same values, the one with fewer exceptions is the likelier to be true.
    firmness = 1 / (1 + error_rate / (tolerance + options.extra_error_rate + _RARE))
    yield SampledProposal(
        observed.rule(coded),
        weight * regularity.strength * reach * firmness,
        regularity.population,
        precision,
        regularity=regularity,
        tolerance=tolerance,
        discounts=discounts or {},
    )
