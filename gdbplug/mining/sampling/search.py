"""Grows the frequent shapes, draws a sample of the matches of each, and gathers what the samples show.

Shapes come smallest first, so a search that runs out of time has still seen the simplest rules.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gdbplug import progress
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.context import MiningContext
from gdbplug.mining.growth import grow
from gdbplug.mining.profile.subjects import is_mostly_labelled
from gdbplug.mining.sampling.absent_shapes import AbsentFork, absent_forks
from gdbplug.mining.sampling.dependencies import dependencies
from gdbplug.mining.sampling.exclusions import exclusions
from gdbplug.mining.sampling.implications import implications
from gdbplug.mining.sampling.literal_table import LiteralTable, SampleWithParents
from gdbplug.mining.sampling.regularities import Field, Regularity
from gdbplug.mining.sampling.samples import MATCHES, MatchSample, draw_samples
from gdbplug.mining.sampling.significance import Thresholds
from gdbplug.mining.schema import FrequentSchema
from gdbplug.mining.shapes import Labels, PatternShape, PatternTerm, smaller_parents

FAN_OUT = 4
_MOST_SHAPES_PER_LEVEL = 400
_SHAPES_PER_ROUND = 100
_MOST_PER_SHAPE = 200
_MOST_RELATIONSHIPS_FOR_CYCLES = 1_000_000


@dataclass
class SampleReport:
    implications: list[Regularity] = field(default_factory=list)
    dependencies: list[Regularity] = field(default_factory=list)
    exclusions: list[Regularity] = field(default_factory=list)
    absent_forks: list[AbsentFork] = field(default_factory=list)

    @property
    def regularities(self) -> list[Regularity]:
        return [*self.implications, *self.dependencies, *self.exclusions]

    def add(self, other: "SampleReport") -> None:
        for name, found in vars(other).items():
            getattr(self, name).extend(found)


def looks_for_cycles(catalog: Catalog) -> bool:
    """Cycles through three nodes or more seldom give a rule, and make a shard pull most of the graph."""
    return catalog.relationship_count <= _MOST_RELATIONSHIPS_FOR_CYCLES


def search_samples(context: MiningContext) -> SampleReport:
    catalog = context.schema.catalog
    thresholds = Thresholds(catalog, context.options, context.min_support)
    report = SampleReport()
    optional: dict[Labels, set[str]] = {}
    samples: dict[PatternShape, MatchSample] = {}
    for size, level in enumerate(grow(context, partial(_promising, context.schema))):
        absent = [shape for shape in level.absent if not (catalog.labels and shape.wildcards)]
        report.absent_forks += absent_forks(context, absent)
        samples = {shape: sample for shape, sample in samples.items() if len(shape.edges) == size - 1}
        settled = _settled(report, thresholds)
        with progress.task(f"Searching patterns of size {size}", len(level.frequent)) as advance:
            for start in range(0, len(level.frequent), _SHAPES_PER_ROUND):
                if context.budget.spent():
                    return report
                drawn = draw_samples(context, level.frequent[start : start + _SHAPES_PER_ROUND])
                if not size:
                    optional.update(
                        (shape.labels[0], _optional_keys(sample, 0, thresholds))
                        for shape, sample in drawn.items()
                    )
                tasks = [
                    _with_parents(context, sample, samples, optional, settled, thresholds)
                    for sample in drawn.values()
                ]
                for number, found in enumerate(context.shards.workers.map(_examine, thresholds, tasks), 1):
                    report.add(found)
                    advance(1)
                    if number < len(tasks) and context.budget.spent():
                        return report
                samples.update((shape, sample.head(MATCHES)) for shape, sample in drawn.items())
    return report


def _examine(thresholds: Thresholds, drawn: SampleWithParents) -> SampleReport:
    report, sample = SampleReport(), drawn.sample
    if not sample.shape.edges and (sample.shape.labels[0] or not thresholds.catalog.labels):
        report.dependencies = dependencies(thresholds, sample)
    settled = drawn.settled | _settled(report, thresholds)
    table = LiteralTable(thresholds, drawn._replace(sample=sample.head(MATCHES), settled=settled))
    if table.literals:
        report.implications, report.exclusions = _simplest(implications(table)), _simplest(exclusions(table))
    return report


def _settled(report: SampleReport, thresholds: Thresholds) -> frozenset[Field]:
    if thresholds.options.top == 0:
        return frozenset()
    simple = [each for each in report.dependencies if len(each.coded.premises) == 1]
    simple += [each for each in report.implications if each.is_plain_agreement]
    return frozenset(field for each in simple for field in each.settled_fields)


def _simplest(regularities: Iterable[Regularity]) -> list[Regularity]:
    """The first few, each with the size of its family: those that differ from it only in their constants."""

    def family(each: Regularity) -> tuple[frozenset[tuple[PatternTerm, ...]], ...]:
        sides = (each.coded.premises, each.coded.conclusions)
        return tuple(frozenset(literal.terms for literal in side) for side in sides)

    found = sorted(regularities, key=lambda each: (len(each.coded.premises), -each.evidence))
    sizes = Counter(map(family, found))
    return [replace(each, family=sizes[family(each)]) for each in found[:_MOST_PER_SHAPE]]


def _promising(schema: FrequentSchema, shapes: list[PatternShape]) -> list[PatternShape]:
    """Shapes that a person could read at a glance. If there are very many, those with the most matches."""
    all_labelled = is_mostly_labelled(schema.catalog)

    def is_plain(shape: PatternShape) -> bool:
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

    def scarcest_link(shape: PatternShape) -> int:
        links = ((shape.labels[source], name, shape.labels[target]) for source, target, name in shape.edges)
        return min((schema.links.get(link, 0) for link in links), default=schema.classes[shape.labels[0]])

    return sorted(filter(is_plain, shapes), key=lambda shape: -scarcest_link(shape))[:_MOST_SHAPES_PER_LEVEL]


def _optional_keys(sample: MatchSample, element: int, thresholds: Thresholds) -> set[str]:
    return {
        term.key
        for term, column in sample.codes.items()
        if term.element == element
        and thresholds.is_optional(np.count_nonzero(column == MISSING) / sample.size)
    }


def _with_parents(
    context: MiningContext,
    sample: MatchSample,
    samples: dict[PatternShape, MatchSample],
    optional: dict[Labels, set[str]],
    settled: frozenset[Field],
    thresholds: Thresholds,
) -> SampleWithParents:
    shape = sample.shape
    parents = [
        (samples[parent], {here: there for there, here in elements.items()})
        for parent, elements in smaller_parents(shape, context.directed)
        if parent in samples
    ]
    terms = {
        PatternTerm(element, key)
        for element in shape.elements
        for key in (
            optional.get(shape.labels[element], ())
            if element >= 0
            else _optional_keys(sample, element, thresholds)
        )
    }
    return SampleWithParents(sample, parents, frozenset(terms), settled)
