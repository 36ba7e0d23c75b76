"""Options that several commands share.

A command takes a group as one parameter, such as `source: SourceOptions`; `spread_groups` shows Typer the
group's fields instead. A job's options model can be such a group too, through `FlagsOf`.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import typer

from gdbplug.errors import InputError
from gdbplug.formats.options import FORMATS, GraphFile, ReadOptions
from gdbplug.mining.options import MiningOptions
from gdbplug.option_fields import from_user, user_options

if TYPE_CHECKING:
    from gdbplug.database.annotations.options import AnnotationOptions
    from gdbplug.database.annotations.recording import Recorder, RunKind
    from gdbplug.database.connection import Database
    from gdbplug.settings import Neo4jSettings
    from gdbplug.sources.execution import Execution
    from gdbplug.sources.origin import Origin

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
NoWrite = Annotated[bool, typer.Option("--no-write", help="Write nothing to Neo4j.")]
Link = Annotated[bool, typer.Option("--link", help="Also link each finding to its nodes in Neo4j.")]
WriteShards = Annotated[bool, typer.Option("--write-shards", help="Store each node's shard in Neo4j.")]
ReportFile = Annotated[
    Path | None,
    typer.Option(
        "--report", metavar="FILE", help="Write an HTML report, or the findings if FILE ends in .csv."
    ),
]


class FlagsOf(NamedTuple):
    """Marks a parameter whose options model gives a flag for each `user_option`, in this help panel."""

    panel: str


MiningFlags = Annotated[MiningOptions, FlagsOf("Mining")]


def option(name: str, panel: str, explanation: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(
        name, help=explanation, metavar=metavar, rich_help_panel=panel, show_default=False, **more
    )


@dataclass(frozen=True)
class Neo4jOptions:
    uri: Annotated[
        str | None, option("--uri", "Neo4j", "Else NEO4J_URI, else bolt://127.0.0.1:7687.", "URI")
    ] = None
    username: Annotated[
        str | None, option("--username", "Neo4j", "Else NEO4J_USERNAME, else neo4j.", "NAME")
    ] = None
    password: Annotated[
        str | None,
        option("--password", "Neo4j", "NEO4J_PASSWORD is safer: others can see flags.", "TEXT"),
    ] = dataclasses.field(default=None, repr=False)
    password_file: Annotated[
        Path | None, option("--password-file", "Neo4j", "A file that holds the password.", "FILE")
    ] = None
    bearer_token_file: Annotated[
        Path | None,
        option("--bearer-token-file", "Neo4j", "For single sign-on. Else NEO4J_BEARER_TOKEN.", "FILE"),
    ] = None
    database: Annotated[
        str | None,
        option("--database", "Neo4j", "Else NEO4J_DATABASE, else the user's home database.", "NAME"),
    ] = None
    config: Annotated[
        Path | None, option("--config", "Neo4j", "The settings file, if not ./gdbplug.toml.", "FILE")
    ] = None

    @functools.cached_property
    def stored(self) -> dict[str, Any]:
        """The whole settings file; read a table of it with `gdbplug.settings.section`."""
        from gdbplug.formats.settings_file import read_settings

        return read_settings(self.config)

    def settings(self) -> "Neo4jSettings":
        from gdbplug.settings import neo4j_settings

        return neo4j_settings(
            self.stored,
            uri=self.uri,
            username=self.username,
            password=self.password,
            password_file=self.password_file,
            bearer_token_file=self.bearer_token_file,
            database=self.database,
        )

    def connect(self) -> "Database":
        from gdbplug.database.connection import connect

        return connect(self.settings())

    def recording(
        self, database: "Database | None", kind: "RunKind", link: bool = False
    ) -> "AbstractContextManager[Recorder | None]":
        """Stores a job's results in `database`, under the `[annotations]` settings. None stores nothing."""
        if database is None:
            return nullcontext()
        from gdbplug.database.annotations.recording import recording

        return recording(database, kind, self.annotation_options(link))

    def annotation_options(self, link: bool = False) -> "AnnotationOptions":
        from gdbplug.database.annotations.options import AnnotationOptions
        from gdbplug.settings import section

        return section(self.stored, "annotations", AnnotationOptions, link=link or None)


@dataclass(frozen=True)
class FileOptions:
    """For what a file's content leaves in doubt."""

    format: Annotated[str | None, option("--format", "File", f"One of {', '.join(FORMATS)}.", "NAME")] = None
    delimiter: Annotated[
        str | None, option("--delimiter", "File", "What separates the fields, such as ';' or TAB.", "CHAR")
    ] = None
    quote: Annotated[str | None, option("--quote", "File", "What quotes a field, or none.", "CHAR")] = None
    array_delimiter: Annotated[
        str | None, option("--array-delimiter", "File", "What separates labels and a list's items.", "CHAR")
    ] = None

    def reading(self) -> ReadOptions:
        return ReadOptions.typed(self.format, self.delimiter, self.quote, self.array_delimiter)


@dataclass(frozen=True)
class SourceOptions(FileOptions, Neo4jOptions):
    graph: Annotated[
        Path | None, option("--graph", "Source", "Read this file or folder instead of Neo4j.", "PATH")
    ] = None
    labels: Annotated[
        list[str] | None,
        option("--label", "Source", "Read only nodes with this label. Repeatable.", "LABEL"),
    ] = None
    types: Annotated[
        list[str] | None,
        option("--type", "Source", "Read only relationships of this type. Repeatable.", "TYPE"),
    ] = None

    def named(self) -> "GraphFile | Neo4jSettings":
        if self.graph is not None and self.uri is not None:
            raise InputError("--graph and --uri name two sources.", "Give one of them.")
        if self.graph is None and self.reading() != ReadOptions():
            raise InputError(
                "--format, --delimiter, --quote and --array-delimiter need a file.", "Add --graph."
            )
        return GraphFile(self.graph, self.reading()) if self.graph else self.settings()

    def open(self) -> "AbstractContextManager[Origin]":
        from gdbplug.sources.origin import open_origin

        return open_origin(self.named(), self.labels or None, self.types or None)


@dataclass(frozen=True)
class ShardOptions:
    shards: Annotated[
        int | None,
        option(
            "--shards",
            "Shards",
            "How many shards; by default as last time, else up to 4.",
            "K",
            min=1,
        ),
    ] = None
    threads: Annotated[
        int | None,
        option("--threads", "Shards", "How many threads; by default one per core.", "N", min=1),
    ] = None
    cluster: Annotated[
        str | None,
        option("--cluster", "Shards", "A Dask scheduler (tcp://host:8786), or local, or local:N.", "ADDRESS"),
    ] = None
    count_traffic: Annotated[
        bool,
        option("--count-traffic", "Shards", "Count all traffic between shards, for `status`. Takes time."),
    ] = False

    def execution(self) -> "Execution":
        from gdbplug.sources.execution import Execution

        return Execution(self.shards, self.threads, self.cluster, self.count_traffic)


class _Group(NamedTuple):
    flags: list[inspect.Parameter]
    build: Callable[[dict[str, Any]], Any]


def _group(hint: Any) -> _Group | None:
    def flag(field: dataclasses.Field[Any], annotation: Any) -> inspect.Parameter:
        return inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation
        )

    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return _Group(
            [flag(each, each.type) for each in dataclasses.fields(hint)], lambda given: hint(**given)
        )
    model, marker = get_args(hint)[:2] if get_origin(hint) is Annotated else (None, None)
    if not isinstance(marker, FlagsOf):
        return None
    flags = []
    for field, offered in user_options(model):
        shown = typer.Option(help=offered.help, metavar=offered.metavar, rich_help_panel=marker.panel)
        flags.append(flag(field, Annotated[field.type, shown]))
    return _Group(flags, functools.partial(from_user, model))


def spread_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """`command` with each parameter that is a group replaced by that group's flags."""
    hints = get_type_hints(command, include_extras=True)
    groups = {name: group for name, hint in hints.items() if (group := _group(hint))}
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[name])
        for name, parameter in inspect.signature(command).parameters.items()
        if name not in groups
    ]
    parameters += [flag for group in groups.values() for flag in group.flags]

    @functools.wraps(command)
    def gathering(**given: Any) -> Any:
        gathered = {
            name: group.build({flag.name: given.pop(flag.name) for flag in group.flags})
            for name, group in groups.items()
        }
        return command(**given, **gathered)

    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering
