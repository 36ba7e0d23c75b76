"""Codes have a format: a `badge` is two digits, a dash and seven digits.

Each text of the sample is cut into runs of digits, capitals and small letters, or failing that into runs of
any of them. If nearly all texts have the same runs, those are the format. Typos scatter, so where the other
texts are mostly alike they are a second format, and the cut is too fine.
"""

import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from rapidfuzz.distance import OSA
from rapidfuzz.process import extractOne

from gdbplug.mining.claims import NEARLY_CERTAIN, PLAUSIBLE, Claim, about_values, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.placeholders import placeholders_in
from gdbplug.mining.profile.tables import ColumnProfile
from gdbplug.rules.syntax.spelling import value_text

_WELL_KNOWN = {"an email address": r"[^@ ]+@[^@ ]+\.[^@ ]+", "a URL": r"https?://[^ ]+"}
_CLASSES = {"9": "0-9", "A": "A-Z", "a": "a-z"}
_SHAPES = str.maketrans(
    string.digits + string.ascii_uppercase + string.ascii_lowercase, "9" * 10 + "A" * 26 + "a" * 26
)
_FINE_RUNS, _COARSE_RUNS = re.compile("(9+|A+|a+)"), re.compile("([9Aa]+)")
_FEWEST, _FEWEST_DISTINCT, _MOST_RUNS = 20, 10, 12
_MOST, _NEARLY_ALL = 0.8, 0.9
_LOOKED_AT_FIRST = 100
# A variant is fair if this many texts have it, and this share of them.
_FEWEST_OF_A_VARIANT, _SHARE_OF_A_VARIANT = 2, 0.0025
_FEWEST_SCATTERED = 3
# Shorter numbers without a leading zero are amounts, which may grow.
_DIGITS_OF_A_CODE = 4


@proposer(weight=0.4, precision=0.8)
def propose(observed: Observations) -> Iterator[Claim]:
    for column in observed.profile.main_columns:
        if not column.is_text or column.sample_distinct < _FEWEST_DISTINCT:
            continue
        placeholders = placeholders_in(column)
        texts = [text for text in column.sample_texts if text not in placeholders]
        if len(texts) >= _FEWEST and (found := _format_of(texts)):
            yield _claim(column, *found, sorted(observed.profile.conventions.intersection(placeholders)))


def _claim(column: ColumnProfile, says: str, form: str, excused: list[str]) -> Claim:
    counts, fits = Counter(column.sample_texts), re.compile(form).fullmatch
    right = [text for text in counts if fits(text) or text in excused]
    wrong = counts.keys() - right
    exceptions = column.sample_size - sum(counts[text] for text in right)
    odds = NEARLY_CERTAIN if _are_typos(sorted(wrong)[:_LOOKED_AT_FIRST], right) else PLAUSIBLE
    claim = about_values(column, says, f"{term(column)} =~ {value_text(form)}", exceptions, odds, exact=False)
    return replace(claim, where=f"NOT {term(column)} IN {value_text(excused)}") if excused else claim


def _are_typos(wrong: list[str], right: list[str]) -> bool:
    """Whether they have many shapes, and each is nearly some text that fits."""
    near = (extractOne(text, right, scorer=OSA.distance, score_cutoff=1 + len(text) // 6) for text in wrong)
    is_scattered = len({text.translate(_SHAPES) for text in wrong}) >= _FEWEST_SCATTERED
    return is_scattered and sum(map(bool, near)) >= 2 / 3 * len(wrong)


def _format_of(texts: list[str]) -> tuple[str, str] | None:
    first = texts[:_LOOKED_AT_FIRST]
    for name, form in _WELL_KNOWN.items():
        if sum(bool(re.fullmatch(form, text)) for text in first) >= _NEARLY_ALL * len(first):
            return f"is {name}", form
    for runs in (_FINE_RUNS, _COARSE_RUNS):
        if max(_sizes(_by_outline(first, runs)).values()) < _MOST * len(first):
            continue
        outlines = _by_outline(texts, runs)
        sizes = _sizes(outlines)
        usual, count = sizes.most_common(1)[0]
        # Other letter case and outer spaces are never a format of their own.
        variants = [size for outline, size in sizes.items() if outline.strip().lower() != usual.lower()]
        is_one_format = count >= _NEARLY_ALL * len(texts) and not _has_second_format(variants, len(texts))
        if is_one_format and (expression := _expression(outlines[usual], runs, len(texts))):
            return "has its format", expression
    return None


def _by_outline(texts: list[str], runs: re.Pattern[str]) -> dict[str, dict[str, list[str]]]:
    """The texts by outline, and then by shape. 'OL11' has the outline 'A9' and the shape 'AA99'."""
    by_shape, by_outline = defaultdict(list), defaultdict[str, dict[str, list[str]]](dict)
    for text in texts:
        by_shape[text.translate(_SHAPES)].append(text)
    for shape, alike in by_shape.items():
        by_outline[runs.sub(lambda run: run[0][0] if runs is _FINE_RUNS else "a", shape)][shape] = alike
    return by_outline


def _sizes(outlines: dict[str, dict[str, list[str]]]) -> Counter[str]:
    return Counter({outline: sum(map(len, shapes.values())) for outline, shapes in outlines.items()})


def _is_fair(count: int, total: int) -> bool:
    return count >= max(_FEWEST_OF_A_VARIANT, _SHARE_OF_A_VARIANT * total)


def _has_second_format(variants: list[int], total: int) -> bool:
    largest = max(variants, default=0)
    return _is_fair(largest, total) and (len(variants) < _FEWEST_SCATTERED or 2 * largest > sum(variants))


def _expression(by_shape: dict[str, list[str]], runs: re.Pattern[str], total: int) -> str | None:
    """None if the format would say only that the text is words."""
    between = runs.split(next(iter(by_shape)))[::2]
    if not 1 < len(between) <= _MOST_RUNS + 1:
        return None
    found: list[Counter[str]] = [Counter() for _ in between[1:]]
    for shape, texts in by_shape.items():
        for counts, run in zip(found, runs.finditer(shape), strict=True):
            start, end = run.span()
            counts.update(text[start:end] for text in texts)
    parts = [_word(counts, total) or _any_run(counts, total) for counts in found]
    form = _escaped(between[0]) + "".join(
        part + _escaped(rest) for part, rest in zip(parts, between[1:], strict=True)
    )
    if runs is _COARSE_RUNS:
        is_code = (
            all("0-9" in part and not part.endswith("+") for part in parts if "[" in part) and "[" in form
        )
    else:
        is_code = "[0-9]" in form or ("[A-Z]{" in form and "[a-z]" not in form)
    return form if is_code and not ("[a-z]+" in form and " " in form) else None


def _word(counts: Counter[str], total: int) -> str | None:
    """The letters that nearly all texts have here, if the rest are stray or misspell them."""
    word, count = counts.most_common(1)[0]
    if not word.isalpha() or count < _NEARLY_ALL * counts.total():
        return None
    others = sum(n for run, n in counts.items() if OSA.distance(run, word) > len(word) // 4)
    return None if _is_fair(others, total) else word


def _any_run(counts: Counter[str], total: int) -> str:
    shapes, lengths = Counter[str](), Counter[int]()
    for run, count in counts.items():
        shapes[run.translate(_SHAPES)] += count
        lengths[len(run)] += count
    used = (
        each for each in _CLASSES if _is_fair(sum(n for shape, n in shapes.items() if each in shape), total)
    )
    members = "".join(map(_CLASSES.__getitem__, used))
    (length, count), *others = lengths.most_common()
    has_leading_zero = any(len(run) > 1 and run[0] == "0" for run in counts)
    is_amount = members == "0-9" and length < _DIGITS_OF_A_CODE and not has_leading_zero
    if is_amount or any(_is_fair(n, total) for _, n in others) or count < 0.97 * counts.total():
        return f"[{members}]+"
    return f"[{members}]" + f"{{{length}}}" * (length > 1)


def _escaped(text: str) -> str:
    return re.sub(r"([\\^$.|?*+()\[\]{}])", r"\\\1", text)
