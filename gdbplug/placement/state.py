"""The placement that is kept between runs: one Arrow file for each source, replaced atomically."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from gdbplug import progress
from gdbplug.atomic import replacing
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.placement.options import PlacementOptions
from gdbplug.state_files import state_path

FORMAT_VERSION = 1
COLUMNS = pa.schema([("node", pa.large_string()), ("shard", pa.int32())])
_HEADER_KEY = b"gdbplug"


@dataclass(frozen=True)
class PlacementHeader:
    """What a state file says about its rows."""

    options: PlacementOptions
    summary: dict[str, Any]
    requested: bool  # made by `place`, so an analysis with another shard count leaves it alone
    weight: str | None = None
    edges_checksum: int | None = None
    weights_checksum: int = 0
    whole: bool = True  # False if it was made from only some labels or types
    saved_at: str = ""


@dataclass(frozen=True)
class StoredPlacement:
    header: PlacementHeader
    node_ids: pa.ChunkedArray
    shard_of: np.ndarray


@dataclass(frozen=True)
class StateFile:
    path: Path

    @classmethod
    def for_source(cls, source_key: str, directory: Path | None = None) -> "StateFile":
        return cls(state_path("placement", source_key, ".arrow", directory))

    def header(self) -> PlacementHeader | None:
        """None if nothing usable is stored. The rows are not read."""
        with self._ignoring_damage(), pa.OSFile(str(self.path)) as file:
            return self._header_of(pa.ipc.open_file(file).schema)
        return None

    def load(self) -> StoredPlacement | None:
        with self._ignoring_damage(), pa.OSFile(str(self.path)) as file:
            reader = pa.ipc.open_file(file)
            header, rows = self._header_of(reader.schema), reader.read_all()
            rows.validate(full=True)
            shard_of = rows["shard"].to_numpy()
            if not rows.schema.equals(COLUMNS) or not np.all(
                (shard_of >= 0) & (shard_of < header.options.shards)
            ):
                raise ValueError("its rows do not fit its header")
            return StoredPlacement(header, rows["node"], shard_of)
        return None

    def save(self, header: PlacementHeader, batches: Iterable[pa.RecordBatch]) -> None:
        """`batches` have the columns `node` and `shard`."""
        document = {**asdict(header), "version": FORMAT_VERSION, "saved_at": _now()}
        schema = COLUMNS.with_metadata({_HEADER_KEY: json.dumps(document)})
        with _storing(self.path) as file, pa.ipc.new_file(file, schema) as writer:
            for batch in batches:
                writer.write_batch(batch.cast(COLUMNS))
        with contextlib.suppress(OSError):
            self._traffic_path.unlink()  # it was counted under another placement

    def record_traffic(self, counters: Mapping[str, int], shards: int | None = None) -> None:
        """Keep the last analysis's cross-shard traffic for `status`. Failing to is no reason to stop.

        Traffic among another number of `shards` than is stored says nothing about this placement.
        """
        header = self.header()
        if header is None or shards not in (None, header.options.shards):
            return
        with contextlib.suppress(UnfinishedError), _storing(self._traffic_path) as file:
            file.write(json.dumps({"version": FORMAT_VERSION, "counters": dict(counters)}).encode())

    def status(self) -> dict[str, Any] | None:
        """The stored placement's figures, with `traffic` if an analysis has run on it."""
        header, traffic = self.header(), None
        if header is None:
            return None
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            document = json.loads(self._traffic_path.read_bytes())
            self._require_known(document["version"], self._traffic_path)
            traffic = document["counters"]
        return {**header.summary, "saved_at": header.saved_at, "traffic": traffic}

    @property
    def _traffic_path(self) -> Path:
        return self.path.with_suffix(".traffic.json")

    def _header_of(self, schema: pa.Schema) -> PlacementHeader:
        document = json.loads(schema.metadata[_HEADER_KEY])
        self._require_known(document.pop("version"), self.path)
        return PlacementHeader(**{**document, "options": PlacementOptions(**document["options"])})

    @staticmethod
    def _require_known(version: int, path: Path) -> None:
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} was written by a newer gdbplug (format {version}; this one reads {FORMAT_VERSION}).",
                "Upgrade gdbplug, or delete the file to place the graph again.",
            )

    @contextlib.contextmanager
    def _ignoring_damage(self) -> Iterator[None]:
        try:
            yield
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
            progress.warn(f"The stored placement {self.path} cannot be read and is ignored: {error}")


@contextlib.contextmanager
def _storing(path: Path) -> Iterator[BinaryIO]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(path) as file:
            yield file
    except OSError as error:
        raise UnfinishedError(
            f"Cannot write {path}: {error.strerror or error}.",
            "What was there before is unchanged. Check the disk's free space and the folder's permissions.",
        ) from error


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
