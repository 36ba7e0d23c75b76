"""Turns the driver's failures into short errors that say what to do next."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from neo4j import exceptions

from gdbplug.errors import GdbplugError, InputError, UnfinishedError

OLDEST_NEO4J = (5, 26)

_SET_PASSWORD = "Check NEO4J_USERNAME and NEO4J_PASSWORD."
_NO_WRITE = "Use a user who may write to this database. run, check, mine and patterns also take --no-write."
_REFUSALS = {
    "Security.Unauthorized": (
        "Neo4j refused the user name and password, or the token.",
        "Check NEO4J_USERNAME and NEO4J_PASSWORD, or the bearer token.",
    ),
    "Security.AuthenticationRateLimit": (
        "Neo4j has seen too many wrong passwords for this user.",
        f"Wait a few seconds. {_SET_PASSWORD}",
    ),
    "Security.TokenExpired": (
        "The bearer token has expired.",
        "Renew it, in NEO4J_BEARER_TOKEN or its file.",
    ),
    "Security.CredentialsExpired": (
        "This user must change their password before Neo4j takes queries.",
        "Log in once with Neo4j Browser or cypher-shell, and set a new one.",
    ),
    "General.ForbiddenOnReadOnlyDatabase": ("The database is read-only.", _NO_WRITE),
    "General.WriteOnReadOnlyAccessDatabase": ("The database is read-only.", _NO_WRITE),
    "Cluster.NotALeader": (
        "This member of the cluster takes no writes.",
        "Use a neo4j:// address, which finds the leader, or pass --no-write.",
    ),
}


class DatabaseError(UnfinishedError):
    """Neo4j failed a query. `code` is its status code, or empty if it gave none."""

    code = ""

    @property
    def caused_by_concurrent_write(self) -> bool:
        """Whether the query may have met a node that was just being deleted, so that rereading helps."""
        return self.code.endswith(("EntityNotFound", "Outdated", "Statement.ExecutionFailed", "UnknownError"))


class ForbiddenError(InputError):
    """This user lacks a privilege."""


class ConnectionLostError(DatabaseError):
    """Neo4j went away. Trying again later may work."""


@contextmanager
def translated_failures(database: str | None) -> Iterator[None]:
    try:
        yield
    except (exceptions.Neo4jError, exceptions.DriverError) as error:
        raise translate(error, database) from error


def translate(error: Exception, database: str | None) -> GdbplugError:
    if isinstance(error, exceptions.Neo4jError):
        return _translate_answer(error, database)
    if isinstance(error, exceptions.ServiceUnavailable | exceptions.SessionExpired):
        return ConnectionLostError(
            "The connection to Neo4j was lost.", hint="Check that Neo4j is running, then try again."
        )
    if isinstance(error, exceptions.BrokenRecordError):
        return undecodable("a stored value")
    return DatabaseError(f"The Neo4j driver failed: {_first_line(str(error))}", hint="Try again.")


def undecodable(what: str) -> InputError:
    return InputError(
        f"Neo4j's Python driver cannot read {what}.",
        hint="It takes the years 1 to 9999, and the time zones that pytz knows. "
        "Correct the value, or leave its nodes out with --label.",
    )


def too_old(server: str) -> InputError:
    oldest = ".".join(map(str, OLDEST_NEO4J))
    return InputError(
        f"gdbplug needs Neo4j {oldest} or later, and this server is {server}.", "Upgrade Neo4j."
    )


def unreachable(uri: str, error: BaseException) -> InputError:
    """Explains why no first connection came about."""
    causes = list(_causes(error))
    text = " ".join(map(str, causes))
    if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes):
        return InputError(
            f"The certificate of {uri} is not trusted.",
            hint="Point SSL_CERT_FILE at its authority's certificate, or write +ssc for a self-signed one.",
        )
    if "looks like HTTP" in text:
        return InputError(
            f"{uri} is a web server, not Neo4j's Bolt port.", hint="Use the Bolt port, usually 7687."
        )
    if "encrypted connection" in text or any(isinstance(cause, ssl.SSLError) for cause in causes):
        return InputError(
            f"{uri} did not accept an encrypted connection.",
            hint="If the server has no TLS, leave out +s or +ssc.",
        )
    return InputError(
        f"Cannot reach Neo4j at {uri}.",
        hint="Check that it is running and that NEO4J_URI is right (neo4j+s:// if it needs TLS). "
        "`gdbplug sandbox start` runs a local one.",
    )


def _translate_answer(error: exceptions.Neo4jError, database: str | None) -> GdbplugError:
    code = error.code or ""
    kind = code.split(".", 2)[-1]
    reason = _first_line(error.message or code)
    if kind == "Security.Unauthorized" and "bearer" in reason.lower():
        return InputError(
            "This Neo4j does not take the bearer token.", "It must be set up for single sign-on."
        )
    if kind in _REFUSALS:
        return InputError(*_REFUSALS[kind])
    if kind == "Database.DatabaseNotFound":
        return InputError(
            f"Neo4j has no database named {database!r}." if database else "This user has no home database.",
            hint="Check NEO4J_DATABASE. `SHOW DATABASES` lists the names.",
        )
    if kind == "Security.Forbidden":
        return ForbiddenError(
            f"Neo4j does not allow this user to do that: {reason}", _how_to_be_allowed(reason)
        )
    failure: DatabaseError
    if kind in ("General.DatabaseUnavailable", "Database.DatabaseUnavailable"):
        failure = ConnectionLostError("The database is not available.", hint="Start it, then try again.")
    elif "OutOfMemory" in kind or "MemoryLimit" in kind:
        failure = DatabaseError(f"Neo4j ran out of memory: {reason}", hint="Give Neo4j a larger heap.")
    else:
        failure = DatabaseError(f"Neo4j failed a query: {reason}", hint=f"Neo4j's code for this is {code}.")
    failure.code = code
    return failure


def _how_to_be_allowed(reason: str) -> str:
    if reason.startswith(("Creating new", "Schema operation")):
        return "An administrator must do this step. `gdbplug install` creates all that an editor needs."
    if "procedure" in reason:
        return "Log in as an administrator."
    return _NO_WRITE


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        for member in getattr(error, "exceptions", ()):
            yield from _causes(member)
        error = error.__cause__ or error.__context__


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0][:500]
