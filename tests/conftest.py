import gc
import os
from pathlib import Path

import pytest

from gdbplug.processor import avoid_slow_sort

avoid_slow_sort()
pytest_plugins = ["tests.support.neo4j"]

# Workers take files in turn, so the long ones go first, and no worker is left alone with one at the end.
_LONGEST_FIRST = (
    "tests/service/test_crashes.py",  # it restarts Neo4j, which would undo the warming up of earlier tests
    "tests/gspan",
    "tests/shards",
    "tests/service",
    "tests/database",
    "tests/cli",
    "tests/checking",
    "tests/promises",
    "tests/test_",
    "tests/rules",
    "tests/repairs",
    "tests/web",
)


def pytest_collection_modifyitems(items):
    def turn(item):
        turns = (number for number, start in enumerate(_LONGEST_FIRST) if item.nodeid.startswith(start))
        return next(turns, len(_LONGEST_FIRST))

    items.sort(key=turn)


def pytest_collection_finish():
    """Spares each full garbage collection a walk over all that has been imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def data_dir():
    """The public datasets, which are not part of this repository."""
    folder = os.environ.get("GDBPLUG_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set GDBPLUG_DATA to the folder of public datasets to run this test")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def _apart_from_the_users_own_setup(monkeypatch, tmp_path_factory):
    for name in (
        "URI",
        "USERNAME",
        "PASSWORD",
        "PASSWORD_FILE",
        "BEARER_TOKEN",
        "BEARER_TOKEN_FILE",
        "DATABASE",
    ):
        monkeypatch.delenv(f"NEO4J_{name}", raising=False)
    monkeypatch.setenv("GDBPLUG_STATE_DIR", str(tmp_path_factory.mktemp("state")))
