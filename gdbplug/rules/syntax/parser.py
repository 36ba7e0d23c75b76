"""Reads the rule language, whose grammar is in grammar.lark."""

import re
from dataclasses import replace
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from gdbplug.errors import InputError
from gdbplug.graph.values import Value
from gdbplug.rules.limits import FILE_FORMAT, LARGEST_FILE
from gdbplug.rules.model import Constant, Literal, Operator, Property, Rule
from gdbplug.rules.syntax.assembly import (
    WrittenLiteral,
    WrittenNode,
    WrittenPath,
    WrittenRelationship,
    assemble,
)
from gdbplug.rules.syntax.errors import unexpected
from gdbplug.rules.syntax.size_guard import SizeGuard
from gdbplug.rules.syntax.source import Mistake, Source, abridged
from gdbplug.rules.syntax.tokens import call_of, name_of, number_of, string_of, word_of

_FORMAT_LINE = re.compile(r"^\ufeff?// gdbplug rules, format (\d{1,9})", re.MULTILINE)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def parse_rules(text: str, origin: str = "<rules>") -> list[Rule]:
    """The rules of a rule file, in order. `origin` names the text in errors.

    >>> [rule] = parse_rules("RULE adults MATCH (p:Person) REQUIRE p.age >= 18")
    >>> rule.name, rule.conclusions[0].left
    ('adults', Property(variable='p', key='age'))
    """
    return list(_parse(text, origin, "file"))


def parse_rule(text: str, origin: str = "<rule>") -> Rule:
    """Exactly one rule, which is called `rule` if the text starts at MATCH."""
    rule: Rule = _parse(text, origin, "single")
    return rule


def _parse(text: str, origin: str, start: str) -> Any:
    if len(text) > LARGEST_FILE:
        raise InputError(f"{origin} is larger than {LARGEST_FILE >> 20} MiB, the limit for rules.")
    source = Source(text.replace("\r\n", "\n").replace("\r", "\n"), origin)
    try:
        _check_format(source.text)
        return _feed(source.text, start)
    except Mistake as mistake:
        raise source.error(mistake) from None


def _check_format(text: str) -> None:
    for line in _FORMAT_LINE.finditer(text):
        if int(line[1]) > FILE_FORMAT:
            message = f"these rules are in format {line[1]}, and this gdbplug reads format {FILE_FORMAT}"
            raise Mistake(line.start(1), message, "Upgrade gdbplug.")


def _feed(text: str, start: str) -> Any:
    parser = _grammar().parse_interactive(text, start)
    guard, previous = SizeGuard(), ""
    try:
        for token in parser.iter_parse():
            guard.count(token)
            previous = token
        return parser.feed_eof()
    except UnexpectedToken as error:
        offset = None if error.token.type == "$END" else error.token.start_pos
    except UnexpectedCharacters as error:
        offset = error.pos_in_stream
    # The parser has already reduced on the bad token, and so forgotten some of what it would have taken.
    before = _grammar().parse_interactive(text[:offset], start)
    before.exhaust_lexer()
    raise unexpected(text, offset, before.accepts(), previous)


@cache
def _grammar() -> Lark:
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["file", "single"], transformer=_Builder())


class _PlacedProperty(NamedTuple):
    property: Property
    offset: int | None


class _PlacedRule(NamedTuple):
    rule: Rule
    name: Token


def _written(
    left: _PlacedProperty, operator: Operator, right: _PlacedProperty | Constant | None
) -> WrittenLiteral:
    offsets = {left.property.variable: left.offset}
    if not isinstance(right, _PlacedProperty):
        return WrittenLiteral(Literal(left.property, operator, right), offsets)
    offsets.setdefault(right.property.variable, right.offset)
    return WrittenLiteral(Literal(left.property, operator, right.property), offsets)


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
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

    def body(self, paths: Any, where: Any, require: Any) -> Rule:
        return assemble(paths, where or (), require)

    def pattern(self, *paths: WrittenPath) -> tuple[WrittenPath, ...]:
        return paths

    def path(self, *parts: Any) -> WrittenPath:
        return WrittenPath(parts[::2], parts[1::2])

    def node(self, opening: Token, name: Token | None, labels: frozenset[str], given: Any) -> WrittenNode:
        return WrittenNode(opening.start_pos, name and name_of(name), labels, given or {})

    def labels(self, *names: Token) -> frozenset[str]:
        return frozenset(map(name_of, names))

    def relationship(self, left: Any, dash: Token, detail: Any, _: Token, right: Any) -> WrittenRelationship:
        name, kind, properties = detail or (None, None, {})
        return WrittenRelationship((left or dash).start_pos, name, kind, properties, bool(left), bool(right))

    def detail(self, name: Token | None, kind: Token | None, properties: Any) -> tuple[Any, ...]:
        return name and name_of(name), kind and name_of(kind), properties or {}

    def condition(self, *literals: WrittenLiteral) -> tuple[WrittenLiteral, ...]:
        return literals

    def comparison(self, left: Any, sign: Token, right: Any) -> WrittenLiteral:
        if isinstance(left, _PlacedProperty):
            other = right if isinstance(right, _PlacedProperty) else Constant(right)
            return _written(left, Operator(str(sign)), other)
        if isinstance(right, _PlacedProperty):
            return _written(right, Operator(_MIRRORED.get(sign, str(sign))), Constant(left))
        raise Mistake(sign.start_pos, "expected a property, such as p.name, on one side of this comparison")

    def membership(self, left: Any, keyword: Token, right: Any) -> WrittenLiteral:
        if not isinstance(left, _PlacedProperty) or type(right) is not list:
            raise Mistake(keyword.start_pos, "expected a property before IN and a list of constants after it")
        return _written(left, Operator.IN, Constant(right))

    def null_test(self, left: Any, keyword: Token, negated: Token | None) -> WrittenLiteral:
        if not isinstance(left, _PlacedProperty):
            raise Mistake(keyword.start_pos, "expected a property, such as p.name, before IS")
        return _written(left, Operator.IS_NOT_NULL if negated else Operator.IS_NULL, None)

    def lone_word(self, word: Token) -> WrittenLiteral:
        if word.lower() != "false":
            message = f"expected a literal, such as p.name = 'Ada' or false, but found {abridged(word)}"
            raise Mistake(word.start_pos, message)
        return WrittenLiteral(None, {})

    def property(self, variable: Token, key: Token) -> _PlacedProperty:
        return _PlacedProperty(Property(name_of(variable), name_of(key)), variable.start_pos)

    def string(self, token: Token) -> Value:
        return string_of(token)

    def number(self, token: Token) -> Value:
        return number_of(token)

    def word(self, token: Token) -> Value:
        return word_of(token)

    def list(self, *items: Value) -> Value:
        return [*items]

    def call(self, function: Token, _: Token, argument: Value) -> Value:
        return call_of(function, argument)

    def entry(self, key: Token, value: Value) -> tuple[Token, Value]:
        return key, value

    def map(self, *entries: tuple[Token, Value]) -> dict[str, Value]:
        found: dict[str, Value] = {}
        for key, value in entries:
            if name_of(key) in found:
                raise Mistake(key.start_pos, f"the key {abridged(key)} is given twice")
            found[name_of(key)] = value
        return found
