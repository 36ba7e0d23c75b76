"""Runs the command line in this process, which spares each test the start-up."""

import json

from typer.testing import CliRunner

from gdbplug.cli.app import app


def gdbplug(*arguments, env=None, input=None):
    """The result has `exit_code`, `stdout` and `stderr`. A fault of ours raises, as it should in a test."""
    return CliRunner().invoke(app, list(map(str, arguments)), env=env, input=input, catch_exceptions=False)


def gdbplug_json(*arguments, env=None, exit_code=0):
    result = gdbplug(*arguments, "--json", env=env)
    assert result.exit_code == exit_code, result.stderr
    return json.loads(result.stdout)
