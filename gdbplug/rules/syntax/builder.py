"""Turns what the parser reduces into parts of a rule."""

import itertools
import re
from dataclasses import replace
from typing import Any, NamedTuple

from lark import Token, Transformer, v_args

from gdbplug.graph.values import Kind, Value
from gdbplug.rules.expressions.arithmetic import Subtract
from gdbplug.rules.expressions.base import ANYTHING, Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.elements import SameElement, TypeOf
from gdbplug.rules.expressions.logic import And, Junction, Not, Or
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.registry import functions, written_as
from gdbplug.rules.expressions.subqueries import Count, Exists
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import TYPE_NAMES, TypeTest, ValueType
from gdbplug.rules.limits import DEEPEST_LIST, LONGEST_BOUNDED_PATH
from gdbplug.rules.model import Length, Rule
from gdbplug.rules.syntax import assembly
from gdbplug.rules.syntax.size_guard import DEEPEST_WRITING, TOO_DEEP
from gdbplug.rules.syntax.source import COUNTING, QUERY_RULES, Mistake, abridged
from gdbplug.rules.syntax.spelling import CONSTANT_WORDS
from gdbplug.rules.syntax.tokens import CONSTRUCTORS, call_of, name_of, number_of, string_of, word_of
from gdbplug.rules.syntax.written import (
    Scope,
    Written,
    WrittenLabels,
    WrittenNode,
    WrittenPath,
    WrittenRelationship,
    composed,
    operation,
)

_KINDS = {name: kind for kind, name in TYPE_NAMES.items()} | {
    "BOOL": Kind.BOOLEAN,
    "VARCHAR": Kind.STRING,
    "INT": Kind.INTEGER,
    "SIGNED INTEGER": Kind.INTEGER,
}


def check_function(name: Token) -> None:
    """Called before its arguments are read, which may be Cypher that the grammar lacks."""
    if name.lower() not in (*CONSTRUCTORS, *functions(), "type", "exists"):
        known = ", ".join([*(each.symbol for each in functions().values()), "type"])
        message = f"there is no function {abridged(name)} in rules, which have {known}"
        hint = f"{COUNTING} Otherwise: {QUERY_RULES}" if name.lower() == "count" else QUERY_RULES
        raise Mistake(name.start_pos, message, hint)


class _PlacedRule(NamedTuple):
    rule: Rule
    name: Token


def _constant(offset: int | None, value: Value) -> Written:
    constant = Constant(value)
    return Written(offset, lambda _: constant)


def _value_of(written: Written) -> Value:
    built = None if written.names and written.variable is None else written.build(Scope(set()))
    if not isinstance(built, Constant):
        raise Mistake(written.offset, "expected a constant here", QUERY_RULES)
    return built.value


def _junction(kind: type[Junction], operands: tuple[Written, ...]) -> Written:
    return composed(
        operands[0].offset, operands, lambda scope: kind.of(it.condition(scope) for it in operands)
    )


def _compared(left: Written, sign: Token, right: Written) -> Written:
    operator = Operator(str(sign))
    values = operation(sign.start_pos, lambda one, other: Comparison.of(one, operator, other), left, right)

    def build(scope: Scope) -> Expression:
        one, other = left.variable, right.variable
        if one is None or other is None or one not in scope or operator.orders:
            return values.build(scope)
        if (one in scope.nodes) != (scope.bound(other, right.offset) in scope.nodes):
            raise Mistake(sign.start_pos, "a node is never the same as a relationship")
        return SameElement(one, other, negated=operator is Operator.NE)

    return values._replace(build=build)


def _combined(sign: str, offset: int | None, operands: tuple[WrittenLabels, ...]) -> WrittenLabels:
    depth = 1 + max(each.depth for each in operands)
    if depth > DEEPEST_WRITING:
        raise Mistake(offset, TOO_DEEP)
    return WrittenLabels(offset, sign, operands, depth=depth)


def _length_of(token: Token) -> Length:
    least, dots, most = re.sub(r"[*\s]", "", token).partition("..")
    if least not in (("", "0", "1") if dots else ("",)):
        raise Mistake(token.start_pos, "a path of variable length is *, *0.., *1.. or *..n", QUERY_RULES)
    if most and (len(most) > 9 or not 1 <= int(most) <= LONGEST_BOUNDED_PATH):
        message = f"the upper length of a path is from 1 to {LONGEST_BOUNDED_PATH:,}"
        raise Mistake(token.start_pos, message, "Leave it out for any length.")
    return Length(int(least or 1), int(most) if most else None)


def _nesting(kind: ValueType) -> int:
    return max((1 + _nesting(inner) for inner in kind.lists), default=0)


@v_args(inline=True)
class Builder(Transformer[Token, Any]):
    """One method for each rule of the grammar, called as the parser reduces it."""

    def file(self, *placed: _PlacedRule) -> tuple[Rule, ...]:
        lines: dict[str, int | None] = {}
        for rule, name in placed:
            if rule.name in lines:
                message = f"the rule on line {lines[rule.name]} is already called {abridged(rule.name)}"
                raise Mistake(name.start_pos, message)
            lines[rule.name] = name.line
        return tuple(each.rule for each in placed)

    def single(self, rule: _PlacedRule | Rule) -> Rule:
        return replace(rule, name="rule") if isinstance(rule, Rule) else rule.rule

    def rule(self, name: Token, body: Rule) -> _PlacedRule:
        return _PlacedRule(replace(body, name=name_of(name)), name)

    def body(self, paths: Any, where: Written | None, require: Written) -> Rule:
        return assembly.assemble(paths, where, require)

    def pattern(self, *paths: WrittenPath) -> tuple[WrittenPath, ...]:
        return paths

    def path(self, *parts: Any) -> WrittenPath:
        return WrittenPath(parts[::2], parts[1::2])

    def node(self, opening: Token, name: Token | None, labels: Any, properties: Any) -> WrittenNode:
        return WrittenNode(opening.start_pos, name and name_of(name), labels, properties or {})

    def relationship(self, left: Any, dash: Token, detail: Any, _: Token, right: Any) -> WrittenRelationship:
        name, types, length, properties = detail or (None, None, None, {})
        offset = (left or dash).start_pos
        return WrittenRelationship(offset, name, types, length, properties, bool(left), bool(right))

    def detail(
        self, name: Token | None, types: Any, length: Token | None, properties: Any
    ) -> tuple[Any, ...]:
        return name and name_of(name), types, length and _length_of(length), properties or {}

    def all_labels(self, *operands: WrittenLabels) -> WrittenLabels:
        return operands[0] if len(operands) == 1 else _combined("&", operands[0].offset, operands)

    def any_label(self, *operands: WrittenLabels) -> WrittenLabels:
        return _combined("|", operands[0].offset, operands)

    def label_negation(self, sign: Token, operand: WrittenLabels) -> WrittenLabels:
        return _combined("!", sign.start_pos, (operand,))

    def label_name(self, token: Token) -> WrittenLabels:
        if token.type == "PERCENT":
            return WrittenLabels(token.start_pos, "%")
        return WrittenLabels(token.start_pos, "", name=name_of(token))

    def bracketed(self, _: Token, inner: Any) -> Any:
        return inner

    def expression(self, *operands: Written) -> Written:
        return _junction(Or, operands)

    def conjunction(self, *operands: Written) -> Written:
        return _junction(And, operands)

    def negation(self, keyword: Token, operand: Written) -> Written:
        return composed(keyword.start_pos, [operand], lambda scope: Not(operand.condition(scope)))

    def comparison(self, *parts: Any) -> Written:
        """As in Cypher, `0 <= x.a <= 9` is two comparisons."""
        pairs = zip(itertools.pairwise(parts[::2]), parts[1::2], strict=True)
        each = tuple(_compared(left, sign, right) for (left, right), sign in pairs)
        return each[0] if len(each) == 1 else _junction(And, each)

    def infix(self, left: Written, symbol: Token, right: Written) -> Written:
        return operation(symbol.start_pos, written_as(symbol), left, right)

    def null_test(self, operand: Written, keyword: Token, negated: Token | None) -> Written:
        return operation(keyword.start_pos, lambda built: IsNull(built, bool(negated)), operand)

    def type_test(self, operand: Written, keyword: Token, negated: Token | None, kind: ValueType) -> Written:
        return operation(keyword.start_pos, lambda built: TypeTest(built, kind, bool(negated)), operand)

    def types(self, *members: tuple[Token, ValueType]) -> ValueType:
        if len({member.nullable for _, member in members}) > 1:
            hint = "As in INTEGER NOT NULL | FLOAT NOT NULL."
            raise Mistake(
                members[0][0].start_pos, "all the types of a union say NOT NULL, or none does", hint
            )
        return ValueType.union(member for _, member in members)

    def type(
        self, token: Token, _: Any, inner: Any, __: Any, not_null: bool | None
    ) -> tuple[Token, ValueType]:
        name = " ".join(token.upper().split())
        if name in ("LIST", "ARRAY") and inner:
            if _nesting(inner) == DEEPEST_LIST:
                raise Mistake(token.start_pos, f"lists nest at most {DEEPEST_LIST} deep")
            return token, ValueType(lists=frozenset({inner}), nullable=not not_null)
        if inner or (name != "ANY" and name not in _KINDS):
            hint = f"The types are {', '.join(TYPE_NAMES.values())}, LIST<T> and ANY."
            raise Mistake(token.start_pos, f"{abridged(token)} is not a type of value", hint)
        return token, ValueType(
            ANYTHING if name == "ANY" else frozenset({_KINDS[name]}), nullable=not not_null
        )

    def not_null(self, _: Token) -> bool:
        return True

    def label_test(self, variable: Token, labels: WrittenLabels) -> Written:
        name, offset = name_of(variable), variable.start_pos
        return Written(
            offset,
            lambda scope: assembly.label_test(scope.bound(name, offset), labels, scope),
            frozenset({name}),
        )

    def pattern_test(self, *parts: Any) -> Written:
        return assembly.pattern_test(WrittenPath(parts[::2], parts[1::2]))

    def subquery(self, keyword: Token, paths: Any, where: Written | None) -> Written:
        if keyword.upper() not in (Exists.keyword, Count.keyword):
            raise Mistake(
                keyword.start_pos, f"expected EXISTS or COUNT, but found {abridged(keyword)}", QUERY_RULES
            )
        return assembly.subquery(
            keyword.start_pos, Count if keyword.upper() == Count.keyword else Exists, paths, where
        )

    def negative(self, sign: Token, operand: Written) -> Written:
        return operation(sign.start_pos, Subtract, _constant(sign.start_pos, 0), operand)

    def property(self, variable: Token, key: Token) -> Written:
        name, offset = name_of(variable), variable.start_pos
        return Written(
            offset, lambda scope: Property(scope.bound(name, offset), name_of(key)), frozenset({name})
        )

    def string(self, token: Token) -> Written:
        return _constant(token.start_pos, string_of(token))

    def number(self, token: Token) -> Written:
        return _constant(token.start_pos, number_of(token))

    def word(self, token: Token) -> Written:
        def build(scope: Scope) -> Expression:
            if token.lower() not in (*CONSTANT_WORDS, "null") and name_of(token) in scope:
                hint = f"Name a property, as in {abridged(token)}.name. Variables compare by = and <>."
                raise Mistake(
                    token.start_pos, f"{abridged(token)} is a variable, which has no value itself", hint
                )
            return Constant(word_of(token))

        variable = None if token.lower() in CONSTANT_WORDS else name_of(token)
        return Written(token.start_pos, build, frozenset([variable] if variable else ()), variable=variable)

    def list(self, opening: Token, *rest: Any) -> Written:
        return _constant(opening.start_pos, [_value_of(item) for item in rest[:-1]])

    def call(self, function: Token, _: Token, *arguments: Any) -> Written:
        name, offset = function.lower(), function.start_pos
        argument = arguments[0] if len(arguments) == 1 else None
        if name in CONSTRUCTORS:
            if isinstance(argument, dict):
                return _constant(
                    offset, call_of(function, {key: _value_of(it) for key, it in argument.items()})
                )
            return _constant(offset, call_of(function, argument and _value_of(argument)))
        if not isinstance(argument, Written):
            raise Mistake(offset, f"{abridged(function)} takes one value in rules", QUERY_RULES)
        if kind := functions().get(name):
            return operation(offset, kind, argument)

        def type_of(scope: Scope) -> Expression:
            if argument.variable is None or scope.bound(argument.variable, argument.offset) in scope.nodes:
                raise Mistake(
                    offset, "type takes the variable of a relationship", "Test a node with x:Label."
                )
            return TypeOf(argument.variable)

        def exists(scope: Scope) -> Expression:
            if not isinstance(built := argument.build(scope), Exists):
                raise Mistake(offset, "exists takes a pattern", "Test a property with IS NOT NULL.")
            return built

        return composed(offset, [argument], type_of if name == "type" else exists)

    def entry(self, key: Token, value: Written) -> tuple[Token, Written]:
        return key, value

    def map(self, *entries: tuple[Token, Written]) -> dict[str, Written]:
        found: dict[str, Written] = {}
        for key, value in entries:
            if name_of(key) in found:
                raise Mistake(key.start_pos, f"the key {abridged(key)} is given twice")
            found[name_of(key)] = value
        return found
