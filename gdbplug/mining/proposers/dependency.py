"""Some properties determine another: airports with the same `tz` have the same `utcOffset`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from gdbplug.mining.observations import Observations
from gdbplug.mining.options import DEFAULT_ERROR_RATE
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampled_proposals import proposed
from gdbplug.mining.sampling.regularities import Field, Regularity

# In smaller groups, two things that merely share a value look just like an error.
_LARGE_GROUP = 5
# So steep that a property which is wrong in a third of the nodes determines nothing, unless nearly exactly.
_DISTRUST, _NEARLY_EXACT = 8, 0.005


def propose(observed: Observations) -> Iterator[Proposal]:
    dependencies = observed.sampled.dependencies
    by_dependent: dict[Field, list[Regularity]] = defaultdict(list)
    for each in dependencies:
        for field in each.tested if len(each.coded.premises) == 1 else ():
            by_dependent[field].append(each)
    # Mere tendencies often hold for 95% of the nodes. A rate that the user gives is taken at its word.
    tolerance = 0.03 if observed.options.max_error_rate is None else DEFAULT_ERROR_RATE
    for each in dependencies:
        trust = _trust(each, by_dependent)
        if len(each.coded.premises) > 1:
            few = 0.005 if each.group_size >= _LARGE_GROUP else 0
            yield from proposed(observed, each, weight=0.9 * trust, precision=0.6, tolerance=few)
        elif each.group_size < _LARGE_GROUP:
            yield from proposed(observed, each, weight=0.8 * trust, precision=0.7, tolerance=0.01)
        else:
            yield from proposed(observed, each, weight=0.9 * trust, precision=0.9, tolerance=tolerance)


def _trust(dependency: Regularity, by_dependent: Mapping[Field, list[Regularity]]) -> float:
    """Low if the determining properties are wrong more often than what they seem to determine.

    Nodes that share one error tend to share others, so a dirty property can look like a good predictor, even
    of the clean one that determines it.
    """
    trust = 1.0
    # A property is a field of its own for each set of labels, and one of those will do.
    for field in {field[1]: field for field in dependency.determinants}.values():
        rules = by_dependent.get(field, ())
        fullest = max(rules, key=lambda each: (each.tested[field], -each.error_rate), default=None)
        if fullest and fullest.error_rate > dependency.error_rate > _NEARLY_EXACT:
            trust *= (1 - fullest.error_rate) ** _DISTRUST
    return trust
