"""What can be said of compose.yaml without a Docker engine."""

import subprocess
from pathlib import Path

import pytest
import yaml

from gdbplug.database.sandbox.configuration import APOC_SETTINGS
from gdbplug.database.sandbox.release import DEFAULT_VERSION, Release
from tests.support.neo4j import image_variable

SERVICES = yaml.safe_load((Path(__file__).parent.parent / "compose.yaml").read_text())["services"]


def test_neo4j_is_set_up_in_the_variables_that_its_image_reads():
    given = SERVICES["neo4j"]["environment"]
    known = [*APOC_SETTINGS, *Release(DEFAULT_VERSION).privacy_settings]
    assert given.keys() - set(map(image_variable, known)) == {"NEO4J_AUTH", "NEO4J_PLUGINS"}
    assert (given["NEO4J_apoc_trigger_enabled"], given["NEO4J_dbms_usage__report_enabled"]) == (
        "true",
        "false",
    )


def test_the_image_is_built_once_and_never_pulled():
    ours = {name: each for name, each in SERVICES.items() if each["image"] == "gdbplug:local"}
    assert {name: ("build" in each, each["pull_policy"]) for name, each in ours.items()} == {
        "gdbplug": (True, "build"),
        "scheduler": (False, "never"),
        "worker": (False, "never"),
    }


@pytest.mark.parametrize(
    ("password", "complaint"),
    [("long *enough$", ""), ("12345678", ""), ("1234567", "8 char"), ("with/slash", "slash")],
)
def test_the_password_is_checked_before_neo4j_starts(password, complaint):
    assert SERVICES["neo4j"]["depends_on"]["check-password"] == {
        "condition": "service_completed_successfully"
    }
    command = [part.replace("$$", "$") for part in SERVICES["check-password"]["entrypoint"]]
    result = subprocess.run(command, env={"NEO4J_PASSWORD": password}, capture_output=True, text=True)
    assert (result.returncode, complaint in result.stderr, password in result.stderr) == (
        bool(complaint),
        True,
        False,
    )
