"""Reads the rule language, whose grammar is in grammar.lark."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.parsers.lalr_interactive_parser import InteractiveParser

from gdbplug.errors import InputError
from gdbplug.rules.limits import FILE_FORMAT, LARGEST_FILE
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.builder import Builder, check_function
from gdbplug.rules.syntax.errors import unexpected
from gdbplug.rules.syntax.lookahead import settle
from gdbplug.rules.syntax.size_guard import SizeGuard
from gdbplug.rules.syntax.source import Mistake, Source

_FORMAT_LINE = re.compile(r"^\ufeff?// gdbplug rules, format (\d{1,9})", re.MULTILINE)


def parse_rules(text: str, origin: str = "<rules>") -> list[Rule]:
    """The rules of a rule file, in order. `origin` names the text in errors.

    >>> [rule] = parse_rules("RULE adults MATCH (p:Person) REQUIRE p.age >= 18")
    >>> rule.name, rule.properties
    ('adults', (Property(variable='p', key='age'),))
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
    guard, previous = SizeGuard(), Token("", "")
    try:
        for token in _tokens(parser, text):
            guard.count(token)
            if token.type == "OPEN" and previous.type == "NAME" and "DOT" in parser.choices():
                check_function(previous)
            previous = token
        return parser.feed_eof()
    except UnexpectedToken as error:
        offset = None if error.token.type == "$END" else error.token.start_pos
    except UnexpectedCharacters as error:
        offset = error.pos_in_stream
    # The parser has already reduced on the bad token, and so forgotten some of what it would have taken.
    before, previous = _grammar().parse_interactive(text, start), Token("", "")
    with suppress(UnexpectedInput):
        for token in _tokens(before, text):
            if token.start_pos == offset:
                break
            previous = token
    raise unexpected(text, offset, before.accepts(), previous)


def _tokens(parser: InteractiveParser, text: str) -> Iterator[Token]:
    """Each token, just before the parser takes it."""
    for token in parser.iter_parse():
        settle(token, text, parser.choices())
        yield token


@cache
def _grammar() -> Lark:
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["file", "single"], transformer=Builder())
