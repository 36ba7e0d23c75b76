"""The limits on a rule's size: checked early on its tokens, and exactly once it is built."""

from collections import Counter

from lark import Token

from gdbplug.rules.expressions.base import BOOLEAN, Expression, Predicate
from gdbplug.rules.expressions.logic import Junction, Not
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.limits import (
    DEEPEST_EXPRESSION,
    DEEPEST_LIST,
    MOST_LITERALS,
    MOST_NODES,
    MOST_OPERATORS,
    MOST_RELATIONSHIPS,
    MOST_SUBQUERIES,
)
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.source import Mistake

TOO_DEEP = f"expressions nest at most {DEEPEST_EXPRESSION} deep"
# Writing can have brackets and signs that leave no trace in the rule, so it gets more room.
DEEPEST_WRITING = 2 * DEEPEST_EXPRESSION

_TOO_MANY_LITERALS = f"a rule has at most {MOST_LITERALS} literals"
TOO_MANY_OPERATORS = f"a rule has at most {MOST_OPERATORS:,} operators"
_NESTING = {"OPEN": 1, "PATTERN_OPEN": 1, "LSQB": 1, "LBRACE": 1, "RPAR": -1, "RSQB": -1, "RBRACE": -1}
_OPERATORS = ("NOT", "BANG", "PLUS", "DASH", "TIMES", "COMPARISON", "INFIX", "VBAR", "AMPERSAND")
# How often a kind of token may stand in one rule.
_MOST = {
    **dict.fromkeys(("_AND", "_OR"), (MOST_LITERALS, _TOO_MANY_LITERALS)),
    **dict.fromkeys(_OPERATORS, (MOST_OPERATORS, TOO_MANY_OPERATORS)),
}
# A comma outside brackets starts a path of the pattern.
_MOST_PATHS = 10 * (MOST_NODES + MOST_RELATIONSHIPS)


class SizeGuard:
    """Stops at the first token that is plainly past a limit, so that a huge rule is not parsed to its end."""

    def __init__(self) -> None:
        self._depth = self._lists = 0
        self._seen: Counter[str] = Counter()

    def count(self, token: Token) -> None:
        self._depth += _NESTING.get(token.type, 0)
        self._lists += (token.type == "LSQB") - (token.type == "RSQB")
        if self._lists > DEEPEST_LIST:
            raise Mistake(token.start_pos, f"lists nest at most {DEEPEST_LIST} deep")
        if self._depth > DEEPEST_WRITING:
            raise Mistake(token.start_pos, TOO_DEEP)
        if token.type == "_MATCH" and not self._depth:
            self._seen.clear()
        elif token.type == "COMMA" and not self._depth:
            self._add(token, _MOST_PATHS, f"a pattern has at most {MOST_NODES} nodes")
        elif token.type in _MOST:
            self._add(token, *_MOST[token.type])

    def _add(self, token: Token, most: int, message: str) -> None:
        self._seen[message] += 1
        if self._seen[message] > most:
            raise Mistake(token.start_pos, message)


def check_size(rule: Rule, offset: int | None) -> None:
    """These hold of the rule however it is written, so that its printed text is accepted too."""
    if max(map(_depth, rule.conditions)) > DEEPEST_EXPRESSION:
        raise Mistake(offset, TOO_DEEP)
    parts = [part for each in rule.conditions for part in each.walk()]
    if sum(map(_literal_count, rule.conditions)) > MOST_LITERALS:
        raise Mistake(offset, _TOO_MANY_LITERALS)
    if sum(isinstance(part, Subquery) for part in parts) > MOST_SUBQUERIES:
        raise Mistake(offset, f"a rule has at most {MOST_SUBQUERIES} subqueries")


def _depth(expression: Expression) -> int:
    return 1 + max(map(_depth, expression.children), default=0)


def _literal_count(expression: Expression) -> int:
    values = isinstance(expression, Predicate)  # whose `true` and `false` are no conditions
    inner = sum(_literal_count(it) for it in expression.children if not (values and isinstance(it, Constant)))
    return inner + (expression.kinds == BOOLEAN and not isinstance(expression, Junction | Not))
