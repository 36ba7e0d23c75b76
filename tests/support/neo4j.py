"""Fixtures that give tests a real Neo4j. A test that uses one is marked `live`.

GDBPLUG_TEST_SANDBOX names the home of a sandbox to use and leave running. Tests empty its database.
GDBPLUG_NEO4J_VERSION chooses the release.
"""

import os
import re
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from gdbplug.database.annotations.state import query
from gdbplug.database.connection import open_database
from gdbplug.database.sandbox.configuration import APOC_SETTINGS
from gdbplug.database.sandbox.release import Release
from gdbplug.database.sandbox.server import Login, Sandbox
from gdbplug.database.triggers import NoTriggersError, drop_all_triggers, require_triggers
from gdbplug.errors import GdbplugError
from gdbplug.graph.names import quote_name

ANNOTATION_INDEXES = re.findall(r"gdbplug_\w+", query("create_schema"))
# Each test changes the statistics, and planning every query again would be most of the work.
NO_REPLANNING = {"dbms.cypher.min_replan_interval": "10h"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"neo4j_server", "neo4j_sandbox"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.live)


@pytest.fixture(scope="session")
def neo4j_sandbox(tmp_path_factory):
    """A running sandbox."""
    kept_home = os.environ.get("GDBPLUG_TEST_SANDBOX")
    sandbox = Sandbox(
        Path(kept_home) if kept_home else tmp_path_factory.mktemp("neo4j"), settings=NO_REPLANNING
    )
    try:
        sandbox.start()
    except GdbplugError as error:
        give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        give_up(f"No Neo4j: {error}")
    yield sandbox
    if not kept_home:
        sandbox.stop(kill=True)
        shutil.rmtree(sandbox.home)


@pytest.fixture(scope="session")
def neo4j_server(request):
    """The login of the server that tests share: `uri`, `username`, `password` and `env`."""
    with ExitStack() as stack:
        if not os.environ.get("GDBPLUG_TEST_SANDBOX") and _docker_answers():
            yield stack.enter_context(_container())
        else:
            yield request.getfixturevalue("neo4j_sandbox").login()


@pytest.fixture
def database(neo4j_server, request):
    """The shared server's database, with no data or trigger, and no index but those of the annotations.

    Any change to the indexes makes Neo4j plan every query again, which takes longer than most tests. A test
    that is marked `no_indexes` starts without those too.
    """
    with open_login(neo4j_server) as opened:
        empty_database(opened, () if request.node.get_closest_marker("no_indexes") else ANNOTATION_INDEXES)
        yield opened


@pytest.fixture
def apoc_database(database):
    """As `database`, for tests that need APOC."""
    try:
        require_triggers(database)
    except NoTriggersError:
        assert not Release.chosen().has_apoc, "this Neo4j should have APOC"
        pytest.skip("Maven has no APOC for this Neo4j release")
    return database


class RestartableNeo4j:
    """An emptied Neo4j that keeps its address and data when it is stopped and started."""

    def __init__(self, sandbox):
        self._sandbox = sandbox
        self.login = sandbox.start()
        self.uri, self.username, self.password = self.login.uri, self.login.username, self.login.password
        self.env = self.login.env
        self.database = open_login(self.login)
        empty_database(self.database)

    def stop(self, kill=False):
        self._sandbox.stop(kill=kill)

    def start(self):
        assert self._sandbox.start() == self.login, "another program took the port"

    def restart(self, kill=False):
        self.stop(kill)
        self.start()


@pytest.fixture
def restartable_neo4j(neo4j_sandbox):
    server = RestartableNeo4j(neo4j_sandbox)
    with server.database:
        yield server
    server.start()


def open_login(login):
    return open_database(login.uri, login.username, login.password)


def empty_database(database, kept=()):
    drop_all_triggers(database)
    database.run("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 20000 ROWS")
    database.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS")
    for row in database.run("SHOW CONSTRAINTS YIELD name WHERE NOT name IN $kept", kept=kept):
        database.run(f"DROP CONSTRAINT {quote_name(row['name'])}")
    for row in database.run(
        "SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP' AND NOT name IN $kept", kept=kept
    ):
        database.run(f"DROP INDEX {quote_name(row['name'])}")


def image_variable(setting):
    """The official image writes only variables of this form into neo4j.conf and apoc.conf."""
    return "NEO4J_" + setting.replace("_", "__").replace(".", "_")


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


@contextmanager
def _container():
    from testcontainers.community.neo4j import Neo4jContainer

    release = Release.chosen()
    container = Neo4jContainer(f"neo4j:{release.version}-community").with_env("NEO4J_PLUGINS", '["apoc"]')
    for key, value in (release.privacy_settings | APOC_SETTINGS).items():
        container.with_env(image_variable(key), value)
    with container:
        yield Login(container.get_connection_url(), container.username, container.password)
