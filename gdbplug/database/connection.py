"""One Neo4j database, reached through a driver of our own or the user's."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlsplit

import neo4j
from neo4j import exceptions
from neo4j.auth_management import AuthManagers, ExpiringAuth

from gdbplug.database.failures import OLDEST_NEO4J, too_old, translate, translated_failures, unreachable
from gdbplug.database.queries import load_query
from gdbplug.errors import InputError
from gdbplug.settings import Neo4jSettings

Result = TypeVar("Result")
Row = dict[str, Any]

CONNECT_SECONDS = 10
RETRY_SECONDS = 15
# Firewalls and load balancers drop idle connections, so one that has rested this long is tested before use.
IDLE_SECONDS = 20
_LONGEST_TIMEOUT = 10**7  # seconds
_SCHEMES = {scheme + tls for scheme in ("bolt", "neo4j") for tls in ("", "+s", "+ssc")}

# Without a handler, Python would print the driver's retries beside our own error for the same failure.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Database:
    """Runs queries, from any thread, and raises only gdbplug's errors.

    Every query sees what earlier ones wrote, on a cluster too. `name` None is the user's home database.
    """

    def __init__(self, driver: neo4j.Driver, name: str | None = None, *, owns_driver: bool = False) -> None:
        self.driver = driver
        self.name = name
        self._owns_driver = owns_driver
        self._agent: str | None = None

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the driver, unless it is the user's."""
        if self._owns_driver:
            # The driver can trip over a connection whose last write failed. The work is done by now.
            with suppress(BufferError):
                self.driver.close()

    def system(self) -> "Database":
        """The same server's system database, where administration commands run."""
        system = Database(self.driver, "system")
        system._agent = self.server_agent()
        return system

    def server_agent(self) -> str:
        """Such as `Neo4j/5.26.30`."""
        with translated_failures(self.name):
            return self._identify()

    def _identify(self) -> str:
        """Refuses a server that is too old, before it is sent what it cannot read."""
        if self._agent is None:
            with self.driver.session(database=self.name, default_access_mode=neo4j.READ_ACCESS) as session:
                agent = session.run("RETURN 1").consume().server.agent or ""
            release = re.match(r"Neo4j/v?((\d+)\.(\d+)\S*)", agent)
            if release and (int(release[2]), int(release[3])) < OLDEST_NEO4J:
                raise too_old(f"Neo4j {release[1]}")
            self._agent = agent
        return self._agent

    def read(self, query: str, /, **parameters: Any) -> list[Row]:
        return self._repeatable(query, parameters, neo4j.READ_ACCESS)

    def on_leader(self, query: str, /, **parameters: Any) -> list[Row]:
        """As `read`, but where writes run. The query may write, if it does no harm to run it twice."""
        return self._repeatable(query, parameters, neo4j.WRITE_ACCESS)

    def _repeatable(self, query: str, parameters: dict[str, Any], access: str) -> list[Row]:
        # Alone, a query takes one round trip. The transaction that the driver retries takes three.
        with translated_failures(self.name), self._session(access) as session:
            try:
                return _rows(session.run(query, parameters))
            except (exceptions.Neo4jError, exceptions.DriverError) as error:
                if not error.is_retryable():
                    raise
        write = access == neo4j.WRITE_ACCESS
        return self.transact(lambda transaction: _rows(transaction.run(query, parameters)), write)

    def write(self, query: str, /, **parameters: Any) -> list[Row]:
        return self.transact(lambda transaction: _rows(transaction.run(query, parameters)))

    def transact(self, work: Callable[[neo4j.ManagedTransaction], Result], write: bool = True) -> Result:
        """Runs `work` in one transaction, and again after a passing failure such as a deadlock."""
        with translated_failures(self.name), self._session() as session:
            return session.execute_write(work) if write else session.execute_read(work)

    def run(self, query: str, /, **parameters: Any) -> list[Row]:
        """Runs a query that commits for itself, such as `CALL ... IN TRANSACTIONS`. It is not retried."""
        with translated_failures(self.name), self._session() as session:
            return _rows(session.run(query, parameters))

    def stream(self, query: str, /, **parameters: Any) -> Iterator[neo4j.Record]:
        """Yields the records of a read query as they arrive. It is not retried."""
        with translated_failures(self.name), self._session(neo4j.READ_ACCESS) as session:
            yield from session.run(query, parameters)

    def planned_operators(self, query: str, /, **parameters: Any) -> set[str]:
        """The operators, such as `Sort`, in Neo4j's plan for a query. The query is not run."""
        with translated_failures(self.name), self._session(neo4j.READ_ACCESS) as session:
            return set(_operators(session.run(f"EXPLAIN\n{query}", parameters).consume().plan or {}))

    @contextmanager
    def read_only(self, seconds: float | None, warnings: bool = False) -> Iterator[neo4j.Transaction]:
        """For queries that are not ours: a transaction that may not write, and is rolled back even so.

        Neo4j ends it after `seconds`. With `warnings`, summaries have Neo4j's warnings.
        """
        timeout = None if seconds is None else min(seconds, _LONGEST_TIMEOUT)
        with translated_failures(self.name), self._session(neo4j.READ_ACCESS, warnings) as session:
            transaction = session.begin_transaction(timeout=timeout)
            try:
                yield transaction
            finally:
                # What was read stands, even if the time ran out before the rollback.
                with suppress(exceptions.Neo4jError):
                    transaction.close()

    @cached_property
    def actual_name(self) -> str:
        """The database's own name, also where `name` is an alias or None."""
        return str(self.read(load_query("database_name"))[0]["name"])

    @cached_property
    def full_name(self) -> str:
        """The server's address and the database's name, which is how gdbplug tells databases apart."""
        driver: Any = self.driver
        address = driver.initial_addresses[0] if hasattr(driver, "initial_addresses") else driver.address
        return f"{address}/{self.actual_name}"

    def _session(self, access: str = neo4j.WRITE_ACCESS, warnings: bool = False) -> neo4j.Session:
        self._identify()
        severity = neo4j.NotificationMinimumSeverity
        return self.driver.session(
            database=self.name,
            default_access_mode=access,
            bookmark_manager=self.driver.execute_query_bookmark_manager,
            notifications_min_severity=severity.WARNING if warnings else severity.OFF,
        )


def connect(settings: Neo4jSettings) -> Database:
    """Opens the database that the settings name."""
    if settings.token() is None:
        return open_database(settings.uri, settings.username, settings.secret(), settings.database)
    # The driver asks again when Neo4j says that the token has expired, and so reads a renewed file.
    tokens = AuthManagers.bearer(lambda: ExpiringAuth(neo4j.bearer_auth(settings.token() or "")))
    return _open(settings.uri, tokens, settings.database)


def open_database(uri: str, username: str, password: str | None, name: str | None = None) -> Database:
    """Connects, and fails at once on a wrong address, login or database name."""
    return _open(uri, None if password is None else (username, password), name)


def _open(uri: str, login: Any, name: str | None) -> Database:
    _check_uri(uri)
    try:
        driver = neo4j.GraphDatabase.driver(
            uri,
            auth=login,
            user_agent="gdbplug",
            telemetry_disabled=True,
            connection_timeout=CONNECT_SECONDS,
            connection_acquisition_timeout=2 * CONNECT_SECONDS,
            liveness_check_timeout=IDLE_SECONDS,
            max_transaction_retry_time=RETRY_SECONDS,
        )
    except (exceptions.ConfigurationError, ValueError) as error:
        raise InputError(f"Cannot use the address {uri}: {error}", hint="Check NEO4J_URI.") from error
    database = Database(driver, name, owns_driver=True)
    try:
        _probe(database, uri)
    except BaseException:
        driver.close()
        raise
    return database


def _probe(database: Database, uri: str) -> None:
    try:
        database._identify()
    except InputError:
        raise
    except exceptions.Neo4jError as error:
        raise translate(error, database.name) from error
    except exceptions.UnsupportedServerProduct as error:
        raise too_old("older than 4.4, or not Neo4j") from error
    except exceptions.ConfigurationError as error:
        raise InputError(f"Cannot use {uri}: {error}", hint="Check NEO4J_URI.") from error
    except Exception as error:  # a port that is not Bolt's also raises the driver's private errors
        raise unreachable(uri, error) from error


def _check_uri(uri: str) -> None:
    example = "Write it like neo4j://localhost:7687, or neo4j+s://host for TLS."
    if "@" in uri:  # the address is not echoed, as it may hold a password
        raise InputError(
            "The Neo4j address must not hold a login.", hint="Put it in NEO4J_USERNAME and NEO4J_PASSWORD."
        )
    try:
        parts = urlsplit(uri)
        valid = parts.scheme in _SCHEMES and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise InputError(f"{uri!r} is not a Neo4j address.", hint=example)


def _operators(plan: dict[str, Any]) -> Iterator[str]:
    yield plan.get("operatorType", "").partition("@")[0]
    for child in plan.get("children", ()):
        yield from _operators(child)


def _rows(result: neo4j.Result) -> list[Row]:
    # Record.data() would copy every list and turn points and durations into tuples.
    keys = result.keys()
    return [dict(zip(keys, record, strict=True)) for record in result]
