"""What a value that fails a test was probably meant to be."""

import datetime
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches

from gdbplug.graph.values import Value, value_key

_CLOSE = 0.8
_MOST_CHOICES = 500


def same_value(value: Value) -> Hashable:
    """The same for equal values. A stored finding holds a point as a map."""
    if type(value) is list:
        return tuple(map(same_value, value))
    return tuple(value.items()) if isinstance(value, dict) else value_key(value)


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


def nearest(text: str, choices: Sequence[Value]) -> str | None:
    """The one choice that `text` could be a misspelling of.

    >>> nearest("Manaco", ["Malta", "Monaco"]), nearest("Mali", ["Malta", "Monaco"])
    ('Monaco', None)
    """
    by_folded: dict[str, list[str]] = {}
    for choice in choices[:_MOST_CHOICES]:
        if type(choice) is str:
            by_folded.setdefault(folded(choice), []).append(choice)
    wanted = folded(text)
    close = [wanted] if wanted in by_folded else get_close_matches(wanted, by_folded, 2, _CLOSE)
    found = [choice for each in close for choice in by_folded[each]]
    return found[0] if len(found) == 1 else None
