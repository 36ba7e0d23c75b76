"""Values that chance would often bring together, or onto a shape, and that never are."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gdbplug.mining.approximate.candidates import Candidate, Form, least_evidence
from gdbplug.mining.approximate.profile import FEW_VALUES, Profile
from gdbplug.mining.approximate.samples import Sample
from gdbplug.mining.drafts import Draft
from gdbplug.mining.shapes import Equality, Term


def unseen_candidates(profile: Profile) -> Iterator[Candidate]:
    sample, max_premises = profile.sample, profile.standards.max_premises
    if sample.shape.wildcards or len(sample.shape.edges) > 1:
        return
    everywhere = np.ones(sample.size, np.bool_)
    trials = {element: sample.distinct(element, everywhere) for element in sample.shape.elements}
    for parent, places in profile.parents if max_premises >= 1 else ():
        yield from _missing_values(profile, parent, {there: here for here, there in places.items()}, trials)
    if max_premises >= 2:
        yield from _missing_pairs(profile, trials)


def _missing_values(
    profile: Profile, parent: Sample, elements: dict[int, int], trials: dict[int, int]
) -> Iterator[Candidate]:
    for (element, key), column in parent.codes.items():
        term = Term(elements[element], key)
        if term not in profile.sample.codes or not 1 < profile.value_count(term) <= FEW_VALUES:
            continue
        codes, firsts, counts = np.unique(column, return_index=True, return_counts=True)
        expected = trials[term.element] * counts / parent.size
        unseen = (codes >= 0) & (expected >= least_evidence(2)) & ~np.isin(codes, profile.sample.codes[term])
        for place in sorted(np.flatnonzero(unseen), key=firsts.__getitem__):
            yield _never(profile.sample, (Equality(term, int(codes[place])),), float(expected[place]))


def _missing_pairs(profile: Profile, trials: dict[int, int]) -> Iterator[Candidate]:
    constants = [
        place
        for place, (term, right) in enumerate(profile.literals)
        if not isinstance(right, Term) and profile.value_count(term) <= FEW_VALUES
    ]
    shares = profile.truths.mean(axis=1).tolist()
    for first, second in combinations(constants, 2):
        one, other = profile.literals[first].left, profile.literals[second].left
        expected = min(trials[one.element], trials[other.element]) * shares[first] * shares[second]
        if one == other or expected < least_evidence(2) or profile.parents_with((first, second)):
            continue
        if (profile.truth_bits[first] & profile.truth_bits[second]).any():
            continue
        if not (profile.determines(one, other) or profile.determines(other, one)):
            yield _never(profile.sample, (profile.literals[first], profile.literals[second]), expected)


def _never(sample: Sample, premises: tuple[Equality, ...], expected: float) -> Candidate:
    return Candidate(Draft(sample.shape, premises), Form.ABSENCE, 1.0, expected, expected * sample.scale)
