"""A throwaway DuckDB database on disk, held to a memory limit."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gdbplug.errors import UnfinishedError
from gdbplug.placement.multilevel import import_extra
from gdbplug.placement.options import MIN_MEMORY

MEMORY_PER_THREAD = 200 * 10**6


class ScratchDatabase:
    """Runs SQL. Queries are put together from this package's own names and numbers only, never from data."""

    def __init__(self, connection: Any, memory_limit: int) -> None:
        self.connection = connection
        self.memory_limit = memory_limit

    def run(self, query: str) -> None:
        self.connection.execute(query)

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(query).fetchall()

    def value(self, query: str) -> Any:
        return self.rows(query)[0][0]

    def store(self, table: str, query: str) -> int:
        """Replace a table with a query's result, and count its rows."""
        return self.value(f"CREATE OR REPLACE TABLE {table} AS {query}")

    def note(self, table: str, query: str) -> int:
        """Like `store`, for a short-lived or much updated table: it goes to disk only if memory runs out."""
        return self.value(f"CREATE OR REPLACE TEMPORARY TABLE {table} AS {query}")

    def drop(self, *tables: str) -> None:
        for table in tables:
            self.run(f"DROP TABLE IF EXISTS {table}")

    @contextmanager
    def lending_memory(self) -> Iterator[None]:
        """Give most of the memory back while another library works."""
        self.run("CHECKPOINT")
        self.run(f"SET memory_limit = '{max(self.memory_limit // 8, MIN_MEMORY // 2)}B'")
        yield
        self.run(f"SET memory_limit = '{self.memory_limit}B'")


@contextmanager
def open_workspace(memory_limit: int, threads: int) -> Iterator[ScratchDatabase]:
    """Its files lie in the system's temporary directory, and are removed however the block ends."""
    duckdb = import_extra("duckdb")
    try:
        folder = tempfile.TemporaryDirectory(prefix="gdbplug-place-")
    except OSError as error:
        raise _no_space(error) from error
    settings = {
        "memory_limit": f"{memory_limit}B",
        "threads": max(1, min(threads, memory_limit // MEMORY_PER_THREAD)),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
    }
    try:
        with folder, duckdb.connect(str(Path(folder.name, "graph.duckdb")), config=settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield ScratchDatabase(connection, memory_limit)
    except duckdb.Error as error:
        text = str(error)
        if isinstance(error, duckdb.InterruptException) or "KeyboardInterrupt" in text:
            raise KeyboardInterrupt from None
        if isinstance(error, duckdb.IOException) or re.search(
            "max_temp_directory_size|Could not write", text
        ):
            raise _no_space(error) from error
        if isinstance(error, duckdb.OutOfMemoryException) or re.search(
            "could not allocate|failed to pin", text
        ):
            raise too_little_memory(memory_limit) from error
        raise
    except RuntimeError as error:
        # DuckDB wraps Ctrl-C, and does not always keep it as the cause.
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt) or "interrupted" in str(error):
            raise KeyboardInterrupt from None
        raise


def too_little_memory(memory_limit: int) -> UnfinishedError:
    return UnfinishedError(
        f"The memory limit of {memory_limit / 10**6:,.0f} MB is too low for this graph.",
        f"Try --memory-limit {2 * memory_limit // 10**6}MB. The stored placement is unchanged.",
    )


def _no_space(error: Exception) -> UnfinishedError:
    return UnfinishedError(
        f"Cannot write the sql method's working tables: {str(error).splitlines()[0]}",
        "Free some disk space, or set TMPDIR to a larger disk. The stored placement is unchanged.",
    )
