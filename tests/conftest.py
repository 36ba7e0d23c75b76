import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.support.neo4j"]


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
