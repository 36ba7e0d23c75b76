import importlib.metadata
import os
import subprocess
import sys

import pytest

from gdbplug.cli import app as frame
from tests.support.cli import gdbplug


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment
    )


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    finished = python("-X", "importtime", "-m", "gdbplug", *arguments)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}

    assert "Usage" in finished.stdout
    assert "typer" in imported
    assert not imported & {"numba", "neo4j", "numpy", "pyarrow"}


def test_version():
    assert gdbplug("--version").stdout == f"gdbplug {importlib.metadata.version('gdbplug')}\n"


def test_the_shell_completes_commands_and_flags():
    def completions(line):
        words = {"COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        return python("-m", "gdbplug", _GDBPLUG_COMPLETE="complete_bash", **words).stdout.split()

    assert completions("gdbplug pa") == ["patterns"]
    assert completions("gdbplug check --ju") == ["--junit"]


def test_compilation_is_announced_once_and_then_cached(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n3 4\n")
    place = ("-m", "gdbplug", "place", "--graph", tmp_path / "edges.txt", "--shards", "2")

    first, second = (python(*place, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2))

    assert (first.returncode, second.returncode) == (0, 0)
    assert (first.stderr.count("Compiling"), second.stderr.count("Compiling")) == (1, 0)


def test_a_fault_of_ours_is_not_mistaken_for_violations(monkeypatch, capsys):
    monkeypatch.setattr(frame, "app", lambda **_: 1 / 0)
    monkeypatch.delenv("GDBPLUG_DEBUG", raising=False)
    with pytest.raises(SystemExit) as stopped:
        frame.main()

    assert stopped.value.code == 3
    assert "ZeroDivisionError" in capsys.readouterr().err
