"""A property takes one of a few values, and a rare value that is nearly a common one is a misspelling.

A set is closed if every value that is no misspelling has been seen often: then a new one is unlikely (Good
and Turing). In an open set, such as countries, only the misspellings are ruled out. Nearness means little
where the common values are near each other too, as codes and first names are.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from gdbplug.graph.names import words
from gdbplug.mining.claims import NEARLY_CERTAIN, Claim, about_values, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.tables import ColumnProfile
from gdbplug.rules.syntax.spelling import value_text

_MOST_IN_A_SET, _FEWEST_OF_EACH, _ROWS_PER_VALUE = 16, 3, 15
_WORDS_OF_OPEN_SETS = frozenset({
    "name", "title", "city", "town", "country", "region", "county", "brand", "make", "model", "version",
    "source", "author", "owner", "user", "by", "id",
})  # fmt: skip
_MOST_COMMON = 300
# How many times commoner the right spelling must be: for letter case, for a typo, and in a short text.
_RECASED, _MISTYPED, _SHORT = 3, 10, 50
_SHORTEST_WORD, _LONG_TEXT = 5, 20
_LETTERS_PER_TYPO, _MOST_TYPOS = 5, 4
_MOST_SEEN_ONCE, _MOST_CROWDED = 0.05, 0.1

Counted = dict[str, int]  # commonest first


@proposer(weight=0.45, precision=0.9)
def propose(observed: Observations) -> Iterator[Claim]:
    for column in observed.profile.main_columns:
        if column.values is None or not column.is_text:
            continue
        counts = {value: count for value, count in column.values if type(value) is str}
        wrong = _misspelt(counts)
        placeholders = {value for value, count in column.placeholders if count < _FEWEST_OF_EACH}
        right = {
            text: count for text, count in counts.items() if text not in wrong and text not in placeholders
        }
        if _is_closed(right, column):
            require = f"{term(column)} IN {value_text(sorted(right))}"
            exceptions = column.present - sum(right.values())
            yield about_values(column, "is a known value", require, exceptions, NEARLY_CERTAIN)
        elif listed := sorted(text for text in wrong if text == text.strip(" ")):  # trimming has its own rule
            require, exceptions = (
                f"NOT {term(column)} IN {value_text(listed)}",
                sum(map(counts.__getitem__, listed)),
            )
            yield about_values(column, "is not misspelt", require, exceptions, NEARLY_CERTAIN)


def _misspelt(counts: Counted) -> set[str]:
    """Spaces are tidied first, so that a text with stray ones is never the right spelling, however common."""
    tidied, together = {text: " ".join(text.split()) for text in counts}, Counter[str]()
    for text, count in counts.items():
        together[tidied[text]] += count
    spellings = dict(together.most_common())
    wrong = _recased(spellings) | _mistyped(spellings)
    return {text for text, tidy in tidied.items() if tidy in wrong or (text != tidy and tidy in counts)}


def _is_closed(counts: Counted, column: ColumnProfile) -> bool:
    if not 2 <= len(counts) <= min(_MOST_IN_A_SET, column.present / _ROWS_PER_VALUE):
        return False
    are_numbered = all(any(map(str.isdigit, text)) for text in counts)
    is_named_open = not _WORDS_OF_OPEN_SETS.isdisjoint(words(column.key))
    top, *others = counts
    is_in_doubt = any(
        counts[top] >= _SHORT * counts[text] and OSA.distance(top, text) == 1 for text in others
    )
    return min(counts.values()) >= _FEWEST_OF_EACH and not (is_in_doubt or are_numbered or is_named_open)


def _recased(counts: Counted) -> set[str]:
    """The texts that differ from a commoner one in letter case."""
    usual: dict[str, str] = {}
    return {
        text
        for text, count in counts.items()
        if counts[usual.setdefault(text.lower(), text)] >= _RECASED * count
    }


def _mistyped(counts: Counted) -> set[str]:
    texts, repeats = list(counts), np.array(list(counts.values()))
    common = min(_MOST_COMMON, int(np.sum(repeats >= _MISTYPED)))
    if not common or np.sum(repeats == 1) > max(1, _MOST_SEEN_ONCE * repeats.sum()):
        return set()
    lengths = np.array([len(text) for text in texts[:common]])
    ratios = repeats[:common] / repeats[:, None]
    most_typos = np.where(ratios < _SHORT, 1, np.clip(lengths // _LETTERS_PER_TYPO, 1, _MOST_TYPOS))
    distances = cdist(texts, texts[:common], scorer=OSA.distance, score_cutoff=_MOST_TYPOS)
    near = (distances > 0) & (distances <= most_typos)
    is_crowded = np.mean((near & (ratios < _MISTYPED))[:common].any(axis=1)) > _MOST_CROWDED
    sure, doubtful = set(), set()
    for rare, usual in np.argwhere(near & (ratios >= _MISTYPED)).tolist():
        # Typos differ from each other, so a variant that is often repeated must be rarer still.
        ratio = ratios[rare, usual] / repeats[rare] ** (0.5 if lengths[usual] <= 2 else 0.1)
        if _digits(texts[rare]) != _digits(texts[usual]) or (
            common > 2 and _are_codes(texts[rare], texts[usual])
        ):
            continue
        if is_crowded or distances[rare, usual] > 1 or _could_be_another_value(texts[rare], texts[usual]):
            if ratio >= _SHORT:
                doubtful.add(texts[rare])
        elif ratio >= _MISTYPED:
            sure.add(texts[rare])
    # What could be another value is a typo only in a set that is otherwise closed.
    rest = [counts[text] for text in counts.keys() - sure - doubtful - _recased(counts)]
    unexplained = sum(count < _FEWEST_OF_EACH for count in rest)
    return (
        sure | doubtful if len(rest) <= _MOST_IN_A_SET and 5 * unexplained <= len(sure | doubtful) else sure
    )


def _digits(text: str) -> list[str]:
    return list(filter(str.isdigit, text))


def _are_codes(rare: str, usual: str) -> bool:
    """Any two letters may be a country or a language."""
    return len(rare) == len(usual) <= (3 if usual.isupper() else 2)


def _could_be_another_value(rare: str, usual: str) -> bool:
    """As 'Iran' is beside 'Iraq', 'Group B' beside 'Group A', and 'Gambia' beside 'Zambia'."""
    changed = set(usual.split()) - set(rare.split())
    is_short = max(map(len, changed), default=0) < _SHORTEST_WORD and len(usual) < _LONG_TEXT
    return is_short or (rare[1:] == usual[1:] and rare[:1].isupper())
