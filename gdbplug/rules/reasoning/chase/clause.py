"""A rule in the form in which the chase uses it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.elements import TypeOf
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.model import Rule
from gdbplug.rules.reasoning.chase.formulas import Formula, formula_of
from gdbplug.rules.reasoning.chase.knowledge import Atom
from gdbplug.rules.reasoning.chase.shapes import Embedding, Shape, elements


@dataclass(eq=False, slots=True)
class ClauseSide:
    """The premises or the conclusions. If all are literals, the chase works on `atoms`, which is quicker."""

    conditions: Sequence[Expression]
    atoms: tuple[Atom, ...]
    has_only_literals: bool
    _elements: Mapping[str, int]
    _formulas: dict[Embedding | None, Formula] = field(default_factory=dict)

    @classmethod
    def of(cls, conditions: Sequence[Expression], numbers: Mapping[str, int]) -> "ClauseSide":
        atoms = tuple(atom for each in conditions if (atom := Atom.of(each, numbers)))
        return cls(conditions, atoms, len(atoms) == len(conditions), numbers)

    def formula(self, embedding: Embedding | None = None) -> Formula:
        """In the rule's own shape or in one that it lies within."""
        if embedding not in self._formulas:
            placed = {name: embedding[own] if embedding else own for name, own in self._elements.items()}
            self._formulas[embedding] = formula_of(self.conditions, placed)
        return self._formulas[embedding]


@dataclass(eq=False, slots=True)
class Clause:
    rule: Rule
    shape: Shape
    premises: ClauseSide
    conclusions: ClauseSide  # empty for a negative rule
    in_force: bool = True

    @classmethod
    def of(cls, rule: Rule) -> "Clause":
        """A shape has no choice of types, so `-[:A|B]->` becomes a wildcard with a premise on its type."""
        links, premises = list(rule.pattern.relationships), list(rule.premises)
        for number, link in enumerate(links):
            if link.alternatives:
                name = link.name or "_" * max(map(len, rule.pattern.variables)) + str(number)
                links[number] = replace(link, name=name)
                premises.append(In(TypeOf(name), Constant(sorted(link.alternatives))))
        pattern = replace(rule.pattern, relationships=tuple(links))
        conclusions = () if rule.negative else rule.conclusions
        numbers = elements(pattern)
        return cls(
            rule, Shape.of(pattern), ClauseSide.of(premises, numbers), ClauseSide.of(conclusions, numbers)
        )

    @property
    def has_only_literals(self) -> bool:
        return self.premises.has_only_literals and self.conclusions.has_only_literals
