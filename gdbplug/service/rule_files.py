"""`serve --rules`: the files that say which rules are accepted."""

import logging
import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from gdbplug.database.annotations.rule_rows import rule_rows
from gdbplug.database.connection import Database
from gdbplug.database.query_rules.vetting import vet
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.formats.rule_files import read_rules
from gdbplug.formats.text import plain_suffix
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.service.logs import log

SUFFIXES = (".gfd", ".cypher", ".dot", ".gv")
# An editor or a checkout may be halfway through. Acting on half the rules would drop the others' findings.
_SETTLE_SECONDS = 0.3

_Listing = dict[Path, tuple[int, ...] | None]


class RuleFiles:
    """`rules` and `rows` have what the files last said without a fault, by rule id."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._database: Database | None = None
        self._listing = self._list()
        self._read()

    def vet_in(self, database: Database) -> None:
        """From now on, a query rule that this database refuses is a fault of its file."""
        self._database = database
        self._vet(self.rules.values())

    def refresh(self) -> None:
        listing = self._list()
        if listing == self._listing:
            return
        time.sleep(_SETTLE_SECONDS)
        if self._list() != listing:
            return
        earlier, self._listing = self._listing, listing
        try:
            self._read()
        except UnfinishedError:  # Neo4j is away, so the files are read again next time
            self._listing = earlier
            raise
        except (InputError, OSError) as error:
            log(
                "rules_refused", logging.WARNING, error=str(error), message="The earlier rules stay in force."
            )

    def _read(self) -> None:
        rules = read_rules(*self._listing)
        if not rules:
            raise InputError(
                f"There are no rules in {', '.join(map(str, self._paths))}.",
                f"In a folder, rule files end in {', '.join(SUFFIXES)}.",
            )
        self._vet(rules)
        self.rows, self.rules = rule_rows(rules), {rule_id(rule): rule for rule in rules}

    def _vet(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            if self._database and isinstance(rule, QueryRule):
                vet(self._database, rule)

    def _list(self) -> _Listing:
        files = [file for path in self._paths for file in (_files_under(path) if path.is_dir() else [path])]
        return {file: _stamp(file) for file in files}


def _files_under(folder: Path) -> list[Path]:
    """Hidden names are left out: .git, editors' drafts, and the second copy in a Kubernetes volume."""
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(file for file in files if plain_suffix(file) in SUFFIXES)


def _stamp(file: Path) -> tuple[int, ...] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns
