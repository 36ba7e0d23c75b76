"""What the sources that read one file or folder share."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from gdbplug.formats.options import ReadOptions
from gdbplug.graph.batches import Vocabulary


@dataclass(frozen=True)
class FileSource:
    path: Path  # as the user wrote it, for messages
    options: ReadOptions = field(default_factory=ReadOptions)
    live = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster worker has its own working folder, and reads the file itself."""
        return type(self), (self.path.absolute(), *(getattr(self, each.name) for each in fields(self)[1:]))

    @property
    def name(self) -> str:
        return str(self.path.resolve())

    def vocabulary(self) -> Vocabulary:
        return Vocabulary()
