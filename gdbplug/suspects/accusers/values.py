"""Any other condition. The finding's own blame stands, weighed by how many matches speak against it."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

from gdbplug.checking.results import Accused, Finding, FindingKind
from gdbplug.graph.values import Value
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator, equated
from gdbplug.rules.expressions.logic import Not, Or
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull, guarded
from gdbplug.rules.expressions.regex_match import Matches
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import TypeTest
from gdbplug.rules.syntax.printer import expression_text
from gdbplug.rules.syntax.spelling import name_text, value_text
from gdbplug.suspects.accusation import MOST_RIVALS, Accusation, Aspect, Breach, Fact, owner_of, setting
from gdbplug.suspects.grounds import Grounds, unless_merged
from gdbplug.suspects.guesses import Spellings, conversions, same_value, tidied
from gdbplug.suspects.lookup import Properties
from gdbplug.suspects.model import ConvertType, Correction, Suspect, SuspectKind
from gdbplug.suspects.trial import holds_for_values, reads_only_values

_LONGEST_CONDITION = 60
# A finding between two neighbours does not say how many others sided with the one that it spares.
_OUTVOTED_BY_SOME = 0.9


def accuse(breach: Breach, findings: Sequence[Finding]) -> list[Accusation]:
    judge = _Judge(breach)
    return [accusation for finding in findings for accusation in judge.accusations(finding)]


class _Judge:
    def __init__(self, breach: Breach) -> None:
        self._breach, self._grounds, self._condition = breach, Grounds(breach), breach.condition
        self._test = _without_null_guards(breach.condition)
        terms = set(breach.condition.properties)
        self._only_term = terms.pop() if len(terms) == 1 and reads_only_values(breach.condition) else None
        self._compares_two = len(self._test.variables) > 1
        self._is_equality = equated(self._test) is not None
        self._problem, self._wanted = _told(self._test)
        self._kind = SuspectKind.TYPE if isinstance(self._test, TypeTest) else SuspectKind.VALUE
        self._meant = lru_cache(maxsize=None, typed=True)(self._guess)

    def accusations(self, finding: Finding) -> Iterator[Accusation]:
        accused = [self._with_value(each) for each in finding.suspects]
        forbidden = finding.kind is FindingKind.FORBIDDEN
        tied = (finding.tied or forbidden) and (len(accused) > 1 or not (forbidden or self._only_term))
        camps: dict[Hashable, int] = {}  # how many of the accused hold each value
        for value in (same_value(each.value) for each in accused) if tied or self._compares_two else ():
            camps[value] = camps.get(value, 0) + 1
        merging = [Fact(Aspect.IDENTITY, node) for node in finding.witness.values()] if tied else []
        survives = unless_merged(set(finding.witness.values())) if tied else None
        in_group = finding.cause_values and self._is_equality and not tied
        for each in accused:
            grounds = self._grounds.of(finding, each)
            rivals = [
                other
                for other in (accused if tied and len(accused) <= MOST_RIVALS else ())
                if other is not each and (forbidden or same_value(other.value) != same_value(each.value))
            ]
            links = [it for it in grounds if it.aspect is Aspect.LINK and each.node.id in (it.node, it.end)]
            yield Accusation(
                finding,
                self._fact(each),
                self._claim(finding, each, tied, rivals),
                self._certainty(finding, each, tied, camps),
                [*grounds, *map(self._fact, rivals), *merging],
                partial(self._outvoted_again, finding, each) if in_group else survives,
                suggests=rivals[0].value if rivals and self._is_equality and len(camps) == 2 else None,
                through=links[0] if len(links) == 1 and self._compares_two and not each.end else None,
            )

    def _fact(self, accused: Accused) -> Fact:
        node, end = accused.node.id, accused.end.id if accused.end else None
        if accused.key is None:
            return Fact(Aspect.PLACE, node, None, end)
        return Fact(Aspect.VALUE, node, accused.key, end)

    def _claim(self, finding: Finding, accused: Accused, tied: bool, rivals: Sequence[Accused]) -> Suspect:
        node, end, key, value = accused.node, accused.end, accused.key, accused.value
        of_type = self._grounds.relationship_type(accused)
        if key is None:
            return Suspect(SuspectKind.OTHER, node, end, of_type, tied=tied, problem=self._failure)
        if value is None:
            fill = setting(finding.expected, tied=False)
            return Suspect(SuspectKind.MISSING_VALUE, node, end, of_type, key, None, finding.expected, fill)
        expected, problem = finding.expected, self._problem
        if expected is None and self._only_term and type(value) in (str, int, float):
            expected = self._meant(value)
        if rivals and rivals[0].value is not None and self._compares_two:
            other = rivals[0]
            its = "" if other.key in (None, key) else f"{name_text(str(other.key))} "
            problem = f"while {other.node.told_from(node)} has {its}{value_text(other.value)}"
        correction: Correction | None = setting(expected, tied)
        if correction and self._kind is SuspectKind.TYPE:
            correction = ConvertType(expected)
        problem = problem if expected is None else ""
        return Suspect(
            self._kind, node, end, of_type, key, value, expected, correction, tied, 0, problem, self._wanted
        )

    @cached_property
    def _failure(self) -> str:
        trait = self._condition.trait(negated=True)
        return str(trait) if trait else f"breaks the rule {name_text(self._breach.rule.name)}"

    def _certainty(self, finding: Finding, accused: Accused, tied: bool, camps: dict[Hashable, int]) -> float:
        if tied:
            sides = len(finding.suspects) if accused.key is None else len(camps)
            return 1 / max(2, sides)
        if not self._compares_two or accused.value is None:
            return 1
        if finding.violations == 1:
            return _OUTVOTED_BY_SOME
        # In a group, every pair of members counts twice.
        against = max(1, finding.violations / len(finding.suspects) / 2)
        return max(0.5, against / (against + camps[same_value(accused.value)] / 2))

    def _guess(self, value: Value) -> Value:
        """The nearest value that passes the test."""
        assert self._only_term is not None
        if isinstance(self._test, TypeTest):  # the value stays what it is, even if that is wrong too
            key = self._only_term.key
            return next((it for it in conversions(value) if holds_for_values(self._test, {key: it})), None)
        guesses: list[Value] = []
        if type(value) is str and (isinstance(self._test, In) or _is_exclusion(self._test)):
            guesses += filter(None, [self._spellings.nearest(value)])
        elif type(value) is str and _is_about_form(self._test):
            guesses += (it for it in dict.fromkeys(tidied(value)) if it and it != value)
        return next(filter(self._passes, guesses), None)

    def _passes(self, value: Value) -> bool:
        values = {self._only_term.key: value} if self._only_term else {}
        return all(holds_for_values(test, values) for test in self._all_tests)

    @cached_property
    def _all_tests(self) -> list[Expression]:
        """What any rule asks of this one property, on every node or relationship of this kind."""
        assert self._only_term is not None
        key, owner = self._only_term.key, owner_of(self._breach.rule, self._only_term.variable)
        others = [
            test
            for rule in self._breach.all_rules
            if len(rule.properties) == 1 and all(map(guarded, rule.premises))
            if rule.properties[0].key == key and owner_of(rule, rule.properties[0].variable) == owner
            for test in rule.conclusions
            if test.properties and reads_only_values(test)
        ]
        return list(dict.fromkeys([self._test, *others]))

    @cached_property
    def _spellings(self) -> Spellings:
        """Of the values that the test lists, or else of the common ones that it lets through."""
        if isinstance(self._test, In):
            return Spellings(self._test.items or ())
        term, nodes = self._only_term, self._breach.rule.pattern.nodes
        labels = next((node.labels for node in nodes if term and node.name == term.variable), None)
        if term is None or labels is None:
            return Spellings(())
        return Spellings(filter(self._passes, self._breach.lookup.common_texts(labels, term.key)))

    def _with_value(self, accused: Accused) -> Accused:
        """A negative rule blames a node. If it reads just one property, that is what is wrong."""
        term = self._only_term
        if accused.key or accused.end or not term or accused.node.id not in self._values:
            return accused
        return replace(accused, key=term.key, value=self._values[accused.node.id][term.key])

    @cached_property
    def _values(self) -> dict[str, Properties]:
        term, findings = self._only_term, self._breach.findings
        if term is None or term.variable not in findings[0].witness:
            return {}
        return self._breach.lookup.values({each.witness[term.variable] for each in findings}, [term.key])

    def _outvoted_again(self, finding: Finding, accused: Accused, corrected: Suspect) -> bool:
        """A corrected premise moves the node to another group, whose value may be known from its finding."""
        shared = dict(finding.cause_values)
        if corrected.key not in shared or corrected.expected is None:
            return False
        there = self._expected_by_group.get(_group(finding, {**shared, corrected.key: corrected.expected}))
        return there is not None and same_value(there) != same_value(accused.value)

    @cached_property
    def _expected_by_group(self) -> dict[Hashable, Value]:
        return {_group(each, dict(each.cause_values)): each.expected for each in self._breach.findings}


def _group(finding: Finding, shared: Properties) -> Hashable:
    return finding.cause_nodes, tuple(map(same_value, shared.values()))


def _without_null_guards(condition: Expression) -> Expression:
    tests = [each for each in condition.children if not isinstance(each, IsNull)]
    return tests[0] if isinstance(condition, Or) and len(tests) == 1 else condition


def _is_exclusion(test: Expression) -> bool:
    match test:
        case Comparison(Property(), Operator.NE, Constant()) | Not(In(Property(), Constant())):
            return True
        case Not(Comparison(Property(), Operator.EQ, Constant())):
            return True
    return False


def _is_about_form(test: Expression) -> bool:
    return isinstance(test, Matches) or (isinstance(test, Comparison) and test.operator is Operator.EQ)


def _told(test: Expression) -> tuple[str, str]:
    """What is wrong with a value that fails the test, or else what it should be."""
    match test:
        case TypeTest(Property(), wanted, False):
            return "", wanted.english()
        case _ if _is_exclusion(test):
            return "which is ruled out", ""
        case Comparison(Property(), _, Constant()):
            return "", test.bound()
        case In(Property(), Constant()):
            return "", test.choices()
        case Matches(Property(), Constant() as form) if len(form.value) <= _LONGEST_CONDITION:
            return "", f"the form {value_text(form.value)}"
        case Matches(Property(), _):
            return "which has the wrong form", ""
        case IsNull(Property(), False):
            return "", "none"
        case Comparison(Property(), Operator.EQ, Property()) if len(test.variables) > 1:
            return "which its peers do not agree on", ""
    traits = [each.trait() for each in (test.operands if isinstance(test, Or) else [test])]
    to_have = [each.rest for each in traits if each and each.verb == "has"]
    if len(to_have) == len(traits) and len(set(test.properties)) == 1:
        return "", " or ".join(to_have)
    text = expression_text(test)
    return f"which breaks {text if len(text) <= _LONGEST_CONDITION else 'its rule'}", ""
