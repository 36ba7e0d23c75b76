r"""Translates a regular expression from Java's dialect, which Cypher uses, to that of linear-time RE2.

Where the two read the same thing differently, such as `.`, `\s` and `(?i)`, Java's meaning is spelled out.
Anything that cannot be said exactly in RE2 is refused.

>>> as_re2(r"(?i)a\d+")
'\\A(?:[\\x{61}\\x{41}][0-9]+)\\z'
"""

import re
import string

from gdbplug.rules.limits import DEEPEST_EXPRESSION, LONGEST_REGULAR_EXPRESSION

_MOST_REPEATS = 1000
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f", "a": "\a", "e": "\x1b"}
_CLASSES = {
    "d": "0-9",
    "D": r"\D",
    "w": r"\w",
    "W": r"\W",
    "s": r"\t-\r ",
    "S": r"\x00-\x08\x0e-\x1f\x21-\x{10ffff}",
}
_CATEGORY = re.compile(r"\\[pP]\{(?:L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|S[mcko]?|Z[slp]?|Cc|Cf)\}")
_CODE = re.compile(r"\\(?:x([0-9a-fA-F]{2})|x\{([0-9a-fA-F]{1,6})\}|u([0-9a-fA-F]{4}))")
_FLAGS = re.compile(r"\(\?([is]+)\)")
_GROUP = re.compile(r"\((?:\?:|\?<[A-Za-z][A-Za-z0-9]*>|(?!\?))")
_REPEAT = re.compile(r"(?:[*+?]|\{([0-9]{1,9})(?:,([0-9]{0,9}))?\})\??")
_START, _END = re.compile(r"\^|\\A"), re.compile(r"\$|\\[zZ]")


def as_re2(expression: str) -> str:
    """An RE2 expression that is found in just those texts which `expression` matches as a whole."""
    if len(expression) > LONGEST_REGULAR_EXPRESSION:
        raise ValueError(f"a regular expression has at most {LONGEST_REGULAR_EXPRESSION:,} characters")
    reader = _RegexReader(expression)
    translated, _ = reader.alternatives(at_start=True, depth=0)
    if reader.position < len(expression):
        raise reader.invalid("a bracket that was never opened")
    return rf"\A(?:{translated})\z"


class _RegexReader:
    def __init__(self, text: str) -> None:
        flags = _FLAGS.match(text)
        self._text, self.position = text, flags.end() if flags else 0
        self._ignores_case, self._dot_takes_all = (bool(flags and flag in flags[1]) for flag in "is")

    def alternatives(self, at_start: bool, depth: int) -> tuple[str, set[str]]:
        """The translation, and the anchors in it. An anchor changes nothing where it is allowed."""
        if depth > DEEPEST_EXPRESSION:
            raise ValueError(f"the groups of a regular expression nest at most {DEEPEST_EXPRESSION} deep")
        branches, ended = [""], False
        anchors: set[str] = set()
        while self._next not in ("", ")"):
            if self._skipped("|"):
                branches, ended = [*branches, ""], False
                continue
            if ended:
                raise self._unlike_java("$ anywhere but at the end")
            atom, held = self._atom(at_start and not branches[-1], depth)
            repeat = self._repeat()
            if held and repeat:
                raise self._unlike_java("a repeated ^ or $")
            branches[-1] += atom + repeat
            anchors, ended = anchors | held, "$" in held
        return "|".join(branches), anchors

    def _atom(self, at_start: bool, depth: int) -> tuple[str, set[str]]:
        if self._taken(_START):
            if not at_start:
                raise self._unlike_java("^ anywhere but at the start")
            return "", {"^"}
        if self._taken(_END):
            return "", {"$"}
        if self._taken(_GROUP):
            inner, anchors = self.alternatives(at_start, depth + 1)
            if not self._skipped(")"):
                raise self.invalid("a bracket that is not closed")
            return f"(?:{inner})", anchors
        if self._next == "(":
            raise self._unlike_java(
                "lookaround, an atomic group, or a flag other than a leading (?i) or (?s)"
            )
        if self._next in "*+?{":
            raise self.invalid(f"a {self._next} that repeats nothing")
        if self._skipped("."):
            return "(?s:.)" if self._dot_takes_all else r"[^\n\r\x{85}\x{2028}\x{2029}]", set()
        if self._skipped("["):
            return self._character_class(), set()
        return f"[{self._named_class() or self._range(*[self._character()] * 2)}]", set()

    def _repeat(self) -> str:
        found = self._taken(_REPEAT)
        if not found:
            return ""
        if self._next and self._next in "*+?{":
            raise self._unlike_java("a possessive or doubled repeat")
        counts = [int(count) for count in found.groups() if count]
        if counts != sorted(counts) or max(counts, default=0) > _MOST_REPEATS:
            raise self.invalid(f"a count that runs backwards or is over {_MOST_REPEATS}")
        return re.sub("[0-9]+", lambda count: str(int(count[0])), found[0])

    def _character_class(self) -> str:
        negation, members = "^" * self._skipped("^"), ""
        while not (members and self._skipped("]")):
            if not self._next:
                raise self.invalid("a [ that is not closed")
            if self._text.startswith(("[", "]", "&&"), self.position):
                raise self._unlike_java("[, ] or && inside a class, unless it has a backslash")
            if named := self._named_class():
                members += named
                continue
            first = last = self._character()
            if not self._text.startswith(("-]", "-["), self.position) and self._skipped("-"):
                last = self._character()
            if last < first:
                raise self.invalid("a range that runs backwards")
            members += self._range(first, last)
        return f"[{negation}{members}]"

    def _named_class(self) -> str | None:
        if category := self._taken(_CATEGORY):
            if self._ignores_case and category[0][3:5] in ("Lu", "Ll", "Lt"):
                raise self._unlike_java(f"{category[0]} under (?i)")
            return category[0]
        return next((members for name, members in _CLASSES.items() if self._skipped("\\" + name)), None)

    def _character(self) -> int:
        if found := self._taken(_CODE):
            code = int(next(filter(None, found.groups())), 16)
            if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
                raise self._unlike_java(f"{found[0]}, which is not a whole character")
            return code
        escaped, character = self._skipped("\\"), self._next
        if not character:
            raise self.invalid("an end that comes too early")
        if escaped and character not in _CONTROLS and character.isascii() and character.isalnum():
            raise self._unlike_java("a back reference" if character.isdigit() else f"\\{character}")
        self.position += 1
        return ord(_CONTROLS.get(character, character) if escaped else character)

    def _range(self, first: int, last: int) -> str:
        """Java's `(?i)` folds only ASCII letters."""
        letters = [it for it in string.ascii_letters if self._ignores_case and first <= ord(it) <= last]
        ends = "-".join(rf"\x{{{code:x}}}" for code in dict.fromkeys((first, last)))
        return ends + "".join(rf"\x{{{ord(letter.swapcase()):x}}}" for letter in letters)

    @property
    def _next(self) -> str:
        return self._text[self.position : self.position + 1]

    def _skipped(self, text: str) -> bool:
        found = self._text.startswith(text, self.position)
        self.position += found * len(text)
        return found

    def _taken(self, form: re.Pattern[str]) -> re.Match[str] | None:
        found = form.match(self._text, self.position)
        self.position = found.end() if found else self.position
        return found

    def invalid(self, what: str) -> ValueError:
        return ValueError(f"this regular expression has {what}, at its character {self.position + 1}")

    def _unlike_java(self, what: str) -> ValueError:
        return ValueError(
            f"this regular expression has {what}, which cannot run in linear time as Java reads it"
        )
