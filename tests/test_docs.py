"""The manual's examples run, its links lead somewhere, and its commands exist."""

import re
from pathlib import Path

import typer.main

import gdbplug
from gdbplug.cli.app import app
from gdbplug.sources.sample import sample_graph

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def test_rule_examples_run():
    examples = [(page.name, text) for page in PAGES for text in fenced(page, "gfd")]
    graph = gdbplug.load(sample_graph())

    assert len(examples) >= 5
    for page, text in examples:
        result = gdbplug.check(graph, text)
        assert result.complete, page
        assert len(result.rules) == len(re.findall(r"^RULE ", text, re.MULTILINE)) > 0, page


def test_links_lead_somewhere():
    links = [
        (page, *link)
        for page in PAGES
        for link in re.findall(
            r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)",
            re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8")),
        )
    ]

    assert any(anchor for _, _, anchor in links)
    for page, name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), (page.name, name)
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ], (page.name, name)


def test_commands_and_flags_exist():
    text, root = "\n".join(part for page in PAGES for part in quoted(page)), typer.main.get_command(app)
    lines = re.findall(r"(?:^|`|\$\(|\$ )gdbplug ([a-z][^`#|)>\n]*)", text, re.MULTILINE)

    assert any("--" in line for line in lines)
    for line in lines:
        command, words = root, line.split()
        while hasattr(command, "commands") and words:
            name = words.pop(0)
            assert name in command.commands, line
            command = command.commands[name]
        flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags | {"--help"}, line


def quoted(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    return [*fenced(page, "(?:sh|bash|console)"), *re.findall(r"`[^`\n]+`", prose)]


def test_python_examples_run():
    examples = fenced(ROOT / "docs/python.md", "python")

    assert any("assert " in example for example in examples)
    for example in examples:
        exec(example, {})
