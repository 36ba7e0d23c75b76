"""What a value that fails a test was probably meant to be."""

import datetime
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress

from gdbplug.graph.values import Value, value_key

_SHORTEST = 3  # any two shorter texts are a typo apart
_LETTERS_PER_TYPO = 10
_MOST_COMPARED = 1_000


def same_value(value: Value) -> Hashable:
    """The same for equal values."""
    return value if type(value) is str else value_key(value)


def folded(value: Value) -> str:
    """The same text for values that differ only in type, letter case or spaces."""
    return " ".join(str(same_value(value)).casefold().split())


def conversions(value: Value) -> Iterator[Value]:
    """The same value in other types, where converting it back would give what it was.

    >>> list(conversions("7")), list(conversions("007")), list(conversions(2.5))
    ([7, 7.0], [], ['2.5'])
    """
    if type(value) is str:
        for read in (int, float, datetime.date.fromisoformat):
            with suppress(ValueError):
                converted = read(value)
                if value in (str(converted), str(converted).removesuffix(".0")) and _is_storable(converted):
                    yield converted
        if value in ("true", "false"):
            yield value == "true"
    elif type(value) in (int, float) and _is_storable(value):
        if value == int(value) == float(value) and _is_storable(int(value)):
            yield int(value) if type(value) is float else float(value)
        yield str(value)


def _is_storable(value: Value) -> bool:
    return not isinstance(value, int | float) or abs(value) < 2**63  # which NaN is not


def tidied(text: str) -> list[str]:
    """Without stray spaces, and then also in one letter case."""
    trimmed = text.strip()
    return [trimmed, " ".join(trimmed.split()), trimmed.upper(), trimmed.lower()]


class Spellings:
    """Finds the one right text that another could be a misspelling of.

    >>> countries = Spellings(["Malta", "Monaco"])
    >>> countries.nearest("Manaco"), countries.nearest("MALTA "), countries.nearest("Mali")
    ('Monaco', 'Malta', None)
    """

    def __init__(self, choices: Iterable[Value]) -> None:
        self._by_folded: dict[str, list[str]] = {}
        for choice in choices:
            if type(choice) is str:
                self._by_folded.setdefault(folded(choice), []).append(choice)
        self._folded = list(self._by_folded)[:_MOST_COMPARED]

    def nearest(self, text: str) -> str | None:
        from rapidfuzz.distance import OSA
        from rapidfuzz.process import extract

        wanted = folded(text)
        close = [wanted]
        if wanted not in self._by_folded:
            most = 0 if len(wanted) < _SHORTEST else 1 + len(wanted) // _LETTERS_PER_TYPO
            found = extract(wanted, self._folded, scorer=OSA.distance, score_cutoff=most, limit=2)
            close = [each for each, distance, _ in found if distance == found[0][1]]
        choices = [choice for each in close for choice in self._by_folded[each]]
        return choices[0] if len(choices) == 1 else None
