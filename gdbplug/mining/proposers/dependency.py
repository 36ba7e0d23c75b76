"""Some properties determine another: airports with the same `tz` have the same `utcOffset`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import prod

from gdbplug.mining.observations import Observations
from gdbplug.mining.options import DEFAULT_ERROR_RATE
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampling.regularities import Field, Regularity

# In smaller groups, two things that merely share a value look just like an error.
_LARGE_GROUP = 5
# So steep that a property which is wrong in half of the nodes determines nothing.
_DISTRUST = 4


def propose(observed: Observations) -> Iterator[Proposal]:
    dependencies = list(observed.writable(observed.sampled.dependencies))
    by_dependent: dict[Field, list[Regularity]] = defaultdict(list)
    for each in dependencies:
        for field in each.tested if len(each.coded.premises) == 1 else ():
            by_dependent[field].append(each)
    # Mere tendencies often hold for 95% of the nodes. A rate that the user gives is taken at its word.
    tolerance = 0.03 if observed.options.max_error_rate is None else DEFAULT_ERROR_RATE
    for each in dependencies:
        trust = _trust(each, by_dependent)
        if len(each.coded.premises) > 1:
            yield from observed.proposal(each, weight=0.9 * trust, precision=0.6, tolerance=0.005)
        elif each.group_size < _LARGE_GROUP:
            yield from observed.proposal(each, weight=0.8 * trust, precision=0.7, tolerance=0.01)
        else:
            yield from observed.proposal(each, weight=0.9 * trust, precision=0.9, tolerance=tolerance)


def _trust(dependency: Regularity, by_dependent: Mapping[Field, list[Regularity]]) -> float:
    """Low if the determining properties are themselves often wrong.

    A property that has larger groups can only determine another whose further values are errors. Nodes that
    share such an error tend to share others, so the dirty property looks like the better predictor.
    """
    error_rates: dict[str, float] = {}
    for field in dependency.determinants:
        coarser = (each for each in by_dependent.get(field, ()) if each.group_size > dependency.group_size)
        error_rates[field[1]] = min((each.error_rate for each in coarser), default=0.0)
    return prod(1 - rate for rate in error_rates.values()) ** _DISTRUST
