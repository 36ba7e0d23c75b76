"""Stops at the first token that is plainly past a limit, so that a huge rule is not parsed to its end."""

from collections import Counter

from lark import Token

from gdbplug.rules.limits import DEEPEST_NESTING, MOST_LITERALS, MOST_NODES, MOST_RELATIONSHIPS
from gdbplug.rules.syntax.source import Mistake

TOO_MANY_NODES = f"a pattern has at most {MOST_NODES} nodes"
TOO_MANY_LITERALS = f"a rule has at most {MOST_LITERALS} literals"

_NESTING = {"OPEN": 1, "LSQB": 1, "LBRACE": 1, "RPAR": -1, "RSQB": -1, "RBRACE": -1}
# How often a token may stand outside brackets in one rule. A comma there starts a path of the pattern.
_MOST = {
    "COMMA": (10 * (MOST_NODES + MOST_RELATIONSHIPS), TOO_MANY_NODES),
    "DASH": (2 * MOST_RELATIONSHIPS, f"a pattern has at most {MOST_RELATIONSHIPS} relationships"),
    "_AND": (MOST_LITERALS, TOO_MANY_LITERALS),
}


class SizeGuard:
    def __init__(self) -> None:
        self._depth = 0
        self._seen: Counter[str] = Counter()

    def count(self, token: Token) -> None:
        self._depth += _NESTING.get(token.type, 0)
        if self._depth > DEEPEST_NESTING:
            raise Mistake(token.start_pos, f"brackets nest at most {DEEPEST_NESTING} deep")
        if token.type == "_MATCH":
            self._seen.clear()
        elif token.type in _MOST and self._depth == 0:
            self._seen[token.type] += 1
            most, message = _MOST[token.type]
            if self._seen[token.type] > most:
                raise Mistake(token.start_pos, message)
