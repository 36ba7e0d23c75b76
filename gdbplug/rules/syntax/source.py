"""Rule text with its origin, and errors that point into it."""

from dataclasses import dataclass

from gdbplug.errors import InputError

QUERY_RULES = "Rules do not take this part of Cypher. Put the whole query in a .cypher file, as a query rule."
COUNTING = "Count the matches of a pattern with COUNT { (a)-->() }."

_EXCERPT_WIDTH = 72


class RuleError(InputError):
    """A mistake in the text of a rule, at a `line` and `column` that count from 1."""

    line = 0
    column = 0


class Mistake(Exception):
    """Raised where only the offset into the text is known. `Source.error` gives it its place."""

    def __init__(self, offset: int | None, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.offset = offset or 0
        self.message = message
        self.hint = hint


@dataclass(frozen=True)
class Source:
    text: str
    origin: str

    def error(self, mistake: Mistake) -> RuleError:
        start = self.text.rfind("\n", 0, mistake.offset) + 1
        line, column = self.text.count("\n", 0, start) + 1, mistake.offset - start + 1
        start = max(start, mistake.offset - _EXCERPT_WIDTH * 2 // 3)
        excerpt = self.text[start : start + _EXCERPT_WIDTH].partition("\n")[0]
        visible = "".join(character if character.isprintable() else " " for character in excerpt)
        error = RuleError(
            f"{self.origin}:{line}:{column}: {mistake.message}\n"
            f"    {visible}\n    {' ' * (mistake.offset - start)}^",
            mistake.hint,
        )
        error.line, error.column = line, column
        return error


def abridged(text: str) -> str:
    """Enough of what the user wrote to recognise it in a message."""
    shown = "".join(character if character.isprintable() else "?" for character in text[:40])
    return shown + "…" if len(text) > 40 else shown
