"""Orders candidates so that each adds the most to those before it."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import log, sqrt

from gdbplug.graph.catalog import Catalog
from gdbplug.graph.names import caption_rank, words
from gdbplug.graph.values import Value
from gdbplug.mining.approximate.candidates import Candidate, Field, Form, least_evidence
from gdbplug.mining.shapes import Labels, Shape

# Below this a rule is not worth a place in a short list.
WORTH_SHOWING = 0.08

_WEIGHTS = {
    Form.AGREEMENT: 1.0,
    Form.DEPENDENCY: 0.9,
    Form.CONSTANT: 0.8,
    Form.KEY: 0.6,
    Form.AT_MOST_ONE: 0.5,
    Form.ABSENCE: 0.3,
}
# What is left of a rule's worth for each earlier rule of the same negative form.
_FATIGUE = {Form.KEY: 0.92, Form.AT_MOST_ONE: 0.92, Form.ABSENCE: 0.7}
_ALREADY_CHECKED, _SAME_ERRORS_AGAIN = 0.2, 0.3
_FURTHER_KEY = 0.8
_NEW_RELATIONSHIP = 0.6
_EXTRA_PREMISE, _EXTRA_RELATIONSHIP = 0.6, 0.75
_SMALL_FAMILY = 8
_IDENTIFYING_WORDS = frozenset(
    {"id", "key", "code", "uuid", "guid", "number", "no", "email", "url", "uri", "slug"}
)


class Ranking:
    """Iterate it, and `take` each candidate that is kept: the later ones are then weighed against it."""

    def __init__(
        self, candidates: Iterable[Candidate], catalog: Catalog, values: Mapping[int, Value]
    ) -> None:
        self._candidates, self._catalog, self._values = list(candidates), catalog, values
        self._checked: dict[Field, float] = defaultdict(float)
        self._shapes: set[Shape] = set()
        self._forms: Counter[Form] = Counter()
        self._keys: Counter[Labels] = Counter()
        self._referenced = {
            (each.draft.shape.owner(term.element), term.key)
            for each in self._candidates
            if _is_direct_agreement(each)
            for term in each.draft.conclusions[0].terms
        }

    def __iter__(self) -> Iterator[tuple[Candidate, float]]:
        # Worth only ever falls, so the best is known once it has been weighed anew and still leads.
        merits = [self._merit(each) for each in self._candidates]
        queue = [(-merit, number) for number, merit in enumerate(merits)]
        heapq.heapify(queue)
        while queue:
            _, number = heapq.heappop(queue)
            worth = merits[number] * self._novelty(self._candidates[number])
            if queue and (-worth, number) > queue[0]:
                heapq.heappush(queue, (-worth, number))
            else:
                yield self._candidates[number], worth

    def take(self, candidate: Candidate) -> None:
        self._forms[candidate.form] += 1
        if candidate.form is Form.KEY:
            self._keys[candidate.draft.shape.labels[0]] += 1
            return
        if _is_direct_agreement(candidate):
            self._shapes.add(candidate.draft.shape)
        for field in candidate.fields:
            self._checked[field] += candidate.share

    def _merit(self, candidate: Candidate) -> float:
        draft = candidate.draft
        conditions = max(0, len(draft.premises) - (candidate.form is not Form.AGREEMENT))
        simplicity = _EXTRA_PREMISE**conditions
        if draft.conclusions:
            simplicity *= _EXTRA_RELATIONSHIP ** max(0, len(draft.shape.edges) - 1)
        size = log(1 + candidate.population) / log(2 + self._catalog.node_count)
        sureness = min(1.0, candidate.evidence / (2 * least_evidence(len(draft.premises))))
        few = min(1.0, (_SMALL_FAMILY if draft.conclusions else 1) / candidate.family) ** 2
        merit = (
            _WEIGHTS[candidate.form]
            * simplicity
            * min(1.0, size)
            * sureness
            * few
            * candidate.generality
            * candidate.rate**4
        )
        if candidate.form is Form.KEY:
            parts = zip(draft.premises, candidate.examples, strict=True)
            return merit * min(
                self._looks_like_a_key(draft.shape.labels[0], each.left.key, codes) for each, codes in parts
            )
        # One rule for several labels goes before the rules for each.
        return merit * sqrt(sqrt(candidate.share)) * (1.1 if draft.shape.wildcards else 1)

    def _looks_like_a_key(self, labels: Labels, key: str, codes: Iterable[int]) -> float:
        """Measurements and free text are often unique by accident."""
        examples = [self._values.get(code) for code in codes]
        is_referenced = (labels, key) in self._referenced
        if _IDENTIFYING_WORDS.intersection(words(key)):
            return 1.0 if is_referenced else 0.9
        if not all(isinstance(value, str) for value in examples):
            return 0.8 if is_referenced else 0.15
        if not any(" " in str(value) for value in examples):
            return 0.95 if is_referenced else 0.8
        return 0.5 if caption_rank(key) is not None else 0.2

    def _novelty(self, candidate: Candidate) -> float:
        if candidate.form in _FATIGUE:
            keys = self._keys[candidate.draft.shape.labels[0]] if candidate.form is Form.KEY else 0
            return _FATIGUE[candidate.form] ** self._forms[candidate.form] * _FURTHER_KEY**keys
        checked = min(self._checked[field] for field in candidate.fields)
        # A second rule on a property mostly reports the same errors again, unless it has none to report.
        again = _ALREADY_CHECKED**checked * (1 if candidate.rate == 1 else _SAME_ERRORS_AGAIN)
        novelty = min(1.0, max((1 - checked) / candidate.share, again))
        # A property that is already checked can still show that a relationship leads to the wrong node.
        if _is_direct_agreement(candidate) and candidate.draft.shape not in self._shapes:
            return max(novelty, _NEW_RELATIONSHIP)
        return novelty


def _is_direct_agreement(candidate: Candidate) -> bool:
    draft = candidate.draft
    return candidate.form is Form.AGREEMENT and not draft.premises and len(draft.shape.edges) == 1
