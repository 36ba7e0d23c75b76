from gdbplug.cli import output

HOSTILE = "[bold]x[/] :smile: \x1b[2J\u202e"
SHOWN = r"[bold]x[/] :smile: \x1b[2J\u202e"


def test_users_text_stays_text(capsys):
    output.say(HOSTILE)
    output.verbatim(HOSTILE)
    output.table([HOSTILE[:10]], [[HOSTILE]])
    output.TerminalListener().warn(HOSTILE)

    printed = capsys.readouterr()
    assert printed.out.splitlines() == [SHOWN, SHOWN, HOSTILE[:10], SHOWN]
    assert printed.err == f"Warning: {SHOWN}\n"


def test_prose_wraps_at_80_columns_under_its_indent(capsys):
    output.say("- " + "word " * 40, indent=2)

    first, *rest = capsys.readouterr().out.splitlines()
    assert first.startswith("  - word")
    assert [line[:8] for line in rest] == ["    word", "    word"]
    assert max(map(len, [first, *rest])) <= 80


def test_a_piped_table_keeps_each_row_on_one_line(capsys):
    output.table(["Rule", "Count"], [["r" * 150, 1200], ["two\nlines", None]])

    assert capsys.readouterr().out.splitlines() == [
        "Rule" + " " * 148 + "Count",
        "r" * 150 + "  1,200",
        r"two\nlines",
    ]


def test_a_command_is_not_broken_across_lines(capsys):
    output.say("word " * 14 + "`gdbplug rules accept NAME` keeps it.")

    assert capsys.readouterr().out.splitlines()[1] == "`gdbplug rules accept NAME` keeps it."
