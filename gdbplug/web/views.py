"""The parts of the page, drawn with the report's templates. A list is sent a page at a time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader

from gdbplug.database.repairs.journal import list_repairs
from gdbplug.repairs.drafts import doubt_about
from gdbplug.repairs.model import Plan
from gdbplug.repairs.script import script
from gdbplug.report.content import checked_rule, stored_rule
from gdbplug.report.page import label_colours, templates
from gdbplug.report.rules import RuleView, rule_views
from gdbplug.report.suspects import SuspectView, kind_counts
from gdbplug.rules.syntax.spelling import can_be_written, value_text
from gdbplug.suspects.model import Suspect
from gdbplug.web.review import Review
from gdbplug.web.surroundings import WRONG, neighbourhood, peers
from gdbplug.wording import visible

PER_PAGE = 50
_FINDINGS_PER_RULE, _RULES_PER_SUSPECT, _REPAIRS_SHOWN = 5, 8, 200

Part = dict[str, Any]  # `html`, and for a list its `keys`, its `choices` and its `page`


def shell(title: str, nonce: str) -> str:
    return visible(_templates().get_template("review.html").render(title=title, nonce=nonce))


def suspect_list(review: Review, words: str, choice: str, page: int) -> Part:
    def is_chosen(suspect: Suspect) -> bool:
        return choice in ("", suspect.kind) or (choice == "settled" and not doubt_about(suspect))

    suspects = review.suspects
    keys = [key for key, it in suspects.items() if is_chosen(it)]
    if words:
        keys = [key for key in keys if _has(words, suspects[key].sentence, *suspects[key].rules)]
    page, shown = _paged(keys, page)
    rules = {name: _rule_view(review, name) for name in {suspects[key].rules[0] for key in shown}}
    views = [SuspectView(suspects[key], rules[suspects[key].rules[0]], False, None) for key in shown]
    choices = [
        ("", "All", len(suspects)),
        ("settled", "With a repair", sum(not doubt_about(it) for it in suspects.values())),
        *((kind.value, kind.words.capitalize(), count) for kind, count in kind_counts(suspects.values())),
    ]
    return {"html": _render("suspect_list", views), "keys": keys, "choices": choices, "page": page}


def rule_list(review: Review, words: str, choice: str, page: int) -> Part:
    holding = {result.name for result in review.planner.results if result.holds and not result.unknown_names}
    proposed = {name: "holding" if name in holding else "broken" for name in review.stored}
    groups = {
        name: proposed[name] if it.status == "proposed" else it.status for name, it in review.stored.items()
    }
    # By rank and not by status, so that a rule keeps its place when it is decided.
    ranked = sorted(review.stored.values(), key=lambda it: (it.rank is None, it.rank, it.name))
    keys = [it.name for it in ranked if choice in ("", groups[it.name]) and _has(words, it.sentence, it.text)]
    page, shown = _paged(keys, page)
    views, counts = [_rule_view(review, name) for name in shown], Counter(groups.values())
    names = {"broken": "Proposed, with exceptions", "holding": "Proposed, holding"}
    choices = [("", "All", len(groups))]
    choices += [(it, names.get(it, it.capitalize()), counts[it]) for it in (*names, "accepted", "rejected")]
    html = _render("rule_list", views, label_colours([view.drawing for view in views if view.drawing]))
    return {"html": html, "keys": keys, "choices": choices, "page": page}


def journal(review: Review, words: str, choice: str, page: int) -> Part:
    repairs = {it.id: it for it in list_repairs(review.database) if _has(words, it.id)}
    page, shown = _paged(list(repairs), page)
    html = _render("journal", [repairs[key] for key in shown])
    return {"html": html, "keys": list(repairs), "choices": [], "page": page}


def detail(review: Review, key: str) -> Part:
    suspect, graph = review.suspect(key), review.planner.graph
    around = neighbourhood(graph, suspect)
    html = _render(
        "detail",
        SuspectView(suspect, _rule_view(review, suspect.rules[0]), False, None),
        around,
        label_colours([around.drawing]) | {WRONG: "wrong"},
        peers(graph, suspect),
        doubt_about(suspect),
        [_rule_view(review, name) for name in suspect.rules[:_RULES_PER_SUSPECT]],
    )
    return {"html": html}


def preview(review: Review, plan: Plan) -> Part:
    accepted = sum(it.status == "accepted" for it in review.stored.values())
    html = _render("preview", plan, script(plan.repairs[:_REPAIRS_SHOWN]), accepted, _REPAIRS_SHOWN)
    return {"html": html, "count": len(plan.repairs)}


def _rule_view(review: Review, name: str) -> RuleView:
    stored = review.stored[name]
    result = next((it for it in review.planner.results if it.name == name), None)
    if result is None:
        return rule_views([stored_rule(stored, [], [])])[0]
    return rule_views(
        [checked_rule(replace(result, findings=result.findings[:_FINDINGS_PER_RULE]), stored.status)]
    )[0]


def _has(words: str, *texts: str) -> bool:
    searched = " ".join(texts).casefold()
    return all(word in searched for word in words.casefold().split())


def _paged(keys: Sequence[str], page: int) -> tuple[int, Sequence[str]]:
    page = max(0, min(page, (len(keys) - 1) // PER_PAGE))
    return page, keys[page * PER_PAGE : (page + 1) * PER_PAGE]


def _render(macro: str, *arguments: object) -> str:
    drawn = getattr(_templates().get_template("panels.html").module, macro)(*arguments)
    return visible(str(drawn).replace("\r", "&#13;"))


@cache
def _templates() -> Environment:
    shared = templates()
    assert shared.loader is not None
    own = shared.overlay(loader=ChoiceLoader([PackageLoader("gdbplug.web"), shared.loader]))
    own.filters = {**own.filters, "literal": lambda value: value_text(value) if can_be_written(value) else ""}
    return own
