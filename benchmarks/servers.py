"""A local Neo4j that holds a benchmark's graph."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from benchmarks.harness import scratch_dir
from gdbplug.database.connection import Database, open_database
from gdbplug.database.importer import import_graph
from gdbplug.database.sandbox.release import Release
from gdbplug.database.sandbox.server import Login, Sandbox
from gdbplug.graph.batches import GraphSource


@contextmanager
def loaded_neo4j(name: str, source: Callable[[], GraphSource]) -> Iterator[Database]:
    with (
        loaded_sandbox(name, source) as login,
        open_database(login.uri, login.username, login.password) as database,
    ):
        yield database


@contextmanager
def loaded_sandbox(name: str, source: Callable[[], GraphSource]) -> Iterator[Login]:
    """Each use gets a fresh copy of the store, which is imported only once."""
    folder = scratch_dir(f"neo4j-{Release.chosen().version}-{name}")
    original, copy, complete = folder / "original", folder / "copy", folder / ".complete"
    if not complete.exists():
        _remove(Sandbox(original))
        with _opened(Sandbox(original, light=False)) as database:
            import_graph(database, source())
        complete.touch()
    sandbox = Sandbox(copy, light=False)
    _remove(sandbox)
    shutil.copytree(original, copy)
    try:
        with sandbox as login:
            yield login
    finally:
        _remove(sandbox)


@contextmanager
def _opened(sandbox: Sandbox) -> Iterator[Database]:
    with sandbox as login, open_database(login.uri, login.username, login.password) as database:
        yield database


def _remove(sandbox: Sandbox) -> None:
    sandbox.stop(kill=True)
    shutil.rmtree(sandbox.home, ignore_errors=True)
