"""A short list of rules that nearly always hold: samples propose them, and exact counts decide."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gdbplug import progress
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.approximate.candidates import Candidate, Standards
from gdbplug.mining.approximate.connected import connected_candidates
from gdbplug.mining.approximate.pairs import pair_candidates
from gdbplug.mining.approximate.profile import Setting
from gdbplug.mining.approximate.samples import MATCHES, Sample, draw_samples
from gdbplug.mining.approximate.shortlist import Shortlist
from gdbplug.mining.approximate.structure import absent_shape_candidates
from gdbplug.mining.context import Search
from gdbplug.mining.drafts import Measured
from gdbplug.mining.growth import grow
from gdbplug.mining.schema import Schema
from gdbplug.mining.shapes import Labels, Shape, Term, smaller_parents

FAN_OUT = 4
_MOST_SHAPES_PER_LEVEL = 400
_SHAPES_PER_ROUND = 100
_MOST_RELATIONSHIPS_FOR_CYCLES = 1_000_000


def best_rules(search: Search) -> list[Measured]:
    with search.budget.only():
        candidates = list(_candidates(search))
    return Shortlist(search, candidates).rules()


def looks_for_cycles(catalog: Catalog) -> bool:
    """Cycles through three nodes or more seldom give a rule, and make a shard pull most of the graph."""
    return catalog.relationship_count <= _MOST_RELATIONSHIPS_FOR_CYCLES


def _candidates(search: Search) -> Iterator[Candidate]:
    options, catalog = search.options, search.schema.catalog
    standards = Standards(
        catalog, search.min_support, options.min_confidence, options.max_premises, options.max_nodes
    )
    optional: dict[Labels, set[str]] = {}
    samples: dict[Shape, Sample] = {}
    for size, level in enumerate(grow(search, partial(_promising, search.schema))):
        yield from absent_shape_candidates(search, level.absent)
        samples = {shape: sample for shape, sample in samples.items() if len(shape.edges) == size - 1}
        with progress.task(f"Searching patterns of size {size}", len(level.frequent)) as advance:
            for start in range(0, len(level.frequent), _SHAPES_PER_ROUND):
                if search.budget.spent():
                    return
                drawn = draw_samples(search, level.frequent[start : start + _SHAPES_PER_ROUND])
                if not size:
                    optional.update(
                        (shape.labels[0], _optional_keys(sample, 0, standards))
                        for shape, sample in drawn.items()
                    )
                settings = [
                    _setting(search, sample, samples, optional, standards) for sample in drawn.values()
                ]
                for number, found in enumerate(search.shards.workers.map(_examine, standards, settings), 1):
                    yield from found
                    advance(1)
                    if number < len(settings) and search.budget.spent():
                        return
                samples.update((shape, sample.head(MATCHES)) for shape, sample in drawn.items())


def _examine(standards: Standards, setting: Setting) -> list[Candidate]:
    sample = setting.sample
    found = connected_candidates(standards, setting._replace(sample=sample.head(MATCHES)))
    is_a_class = not sample.shape.edges and bool(sample.shape.labels[0] or not standards.catalog.labels)
    return found + pair_candidates(standards, sample) if is_a_class else found


def _promising(schema: Schema, shapes: list[Shape]) -> list[Shape]:
    """Shapes that a person could read at a glance. If there are very many, those with the most matches."""
    all_labelled = frozenset() not in schema.catalog.label_sets

    def is_plain(shape: Shape) -> bool:
        pairs = [(edge if schema.catalog.directed else (*sorted(edge[:2]), edge[2])) for edge in shape.edges]
        size = len(shape.labels)
        if (
            len(pairs) > size
            or len(set(pairs)) < len(pairs)
            or (size > 2 and all_labelled and shape.wildcards)
        ):
            return False
        neighbours = {frozenset(edge[:2]) for edge in shape.edges}
        if size > 1 and any(len(ends) == 1 for ends in neighbours):
            return False
        return size == 1 or len(neighbours) < size or looks_for_cycles(schema.catalog)

    def scarcest_link(shape: Shape) -> int:
        links = ((shape.labels[source], name, shape.labels[target]) for source, target, name in shape.edges)
        return min((schema.links.get(link, 0) for link in links), default=schema.classes[shape.labels[0]])

    return sorted(filter(is_plain, shapes), key=lambda shape: -scarcest_link(shape))[:_MOST_SHAPES_PER_LEVEL]


def _optional_keys(sample: Sample, element: int, standards: Standards) -> set[str]:
    return {
        term.key
        for term, column in sample.codes.items()
        if term.element == element
        and standards.is_optional(np.count_nonzero(column == MISSING) / sample.size)
    }


def _setting(
    search: Search,
    sample: Sample,
    samples: dict[Shape, Sample],
    optional: dict[Labels, set[str]],
    standards: Standards,
) -> Setting:
    shape = sample.shape
    parents = [
        (samples[parent], {here: there for there, here in elements.items()})
        for parent, elements in smaller_parents(shape, search.directed)
        if parent in samples
    ]
    terms = {
        Term(element, key)
        for element in shape.elements
        for key in (
            optional.get(shape.labels[element], ())
            if element >= 0
            else _optional_keys(sample, element, standards)
        )
    }
    return Setting(sample, parents, frozenset(terms))
