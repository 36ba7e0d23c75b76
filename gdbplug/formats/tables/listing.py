"""Lists the files below a folder or in a zip archive, and tells from their names what they are parts of."""

import os
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.archives import plain_name, zip_members
from gdbplug.formats.text import plain_suffix
from gdbplug.wording import counted

MOST_FILES = 100_000
TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq")
_OTHER_TEXT_SUFFIXES = (".txt", ".psv", ".tab", ".dat", ".header")
_NO_DATA_SUFFIXES = (".md", ".gfd", ".sh", ".bat", ".ps1", ".py", ".toml", ".yaml", ".yml", ".html", ".log")
_NAMES_SHOWN = 30
# As Spark, Hadoop and BioCypher number their files: part-00000-<uuid>-c000.snappy, part-r-00000, part001.
_PART = re.compile(r"(?i)(?:^|[-_. ])(?:part|chunk|batch|data)[-_. ]?(?:[mr]-)?\d[-_.\da-f]*(?:\.\w+)?$")
_PUT_ASIDE = re.compile(r"(?i)(?:old|bak|backups?)(?:[-_. \d]*|\.zip)")
_HEADER_WORD = re.compile(r"(?i)[-_. ]?headers?")


def stem(path: Path) -> str:
    name, suffix = plain_name(path), plain_suffix(path)
    return name[: -len(suffix)] if suffix in (*TABLE_SUFFIXES, *_OTHER_TEXT_SUFFIXES) else name


@lru_cache(maxsize=1 << 10)
def own_subject(path: Path) -> str:
    """What a file is about: `acted_in` for acted_in.csv.gz, acted_in_header.csv and acted_in-part1.csv."""
    return _PART.sub("", subject_with_number(path)).strip("-_. ")


def subject_with_number(path: Path) -> str:
    return _HEADER_WORD.sub("", stem(path)).strip("-_. ")


def subject(path: Path) -> str:
    """A file that is only numbered, such as people/part-0.csv, is about what its folder is."""
    names = map(own_subject, (path, *path.absolute().parents))
    return next((name for name in names if name and "=" not in name and not name.isdigit()), "")


def is_named_as_header(path: Path) -> bool:
    return bool(_HEADER_WORD.search(path.name))


def is_named_as_part(path: Path) -> bool:
    return bool(_PART.search(stem(path)) or re.search(r"(?<!\d)\d{1,3}$", stem(path)))


def is_named_as_table(path: Path) -> bool:
    return plain_suffix(path) in TABLE_SUFFIXES or bool(_PART.fullmatch(plain_name(path)))


def list_files(root: Path) -> tuple[list[Path], list[Path]]:
    """Those that may be tables, in the order of their names, and all others."""
    files: list[Path] = []
    others: list[Path] = []
    above: dict[tuple[Path, str], Path] = {}
    paths = sorted(_walk(root, set()), key=lambda path: (len(path.parts), str(path)))
    csv_files = {(it.parent, stem(it)): it for it in reversed(paths) if _is_plain_csv(it)}
    for path in paths:
        if len(files) + len(others) >= MOST_FILES:
            raise InputError(f"{root} holds more than {MOST_FILES:,} files, which is the limit.")
        if _is_clutter(path) or not (is_named_as_table(path) or plain_suffix(path) in _OTHER_TEXT_SUFFIXES):
            others.append(path)
            continue
        name = plain_name(path)
        is_other_form = not _is_plain_csv(path) and plain_suffix(path) != ".header"
        if is_other_form and (original := csv_files.get((path.parent, stem(path)))):
            _skip_copy(path, original)
            continue
        if twin := above.get((path.parent, name)):
            raise InputError(f"{path.parent} has both {twin.name} and {path.name}.", "Move one of them away.")
        originals = (above.get((folder, name)) for folder in path.parents)
        if own_subject(path) and (original := next(filter(None, originals), None)):
            _skip_copy(path, original)
            continue
        above[path.parent, name] = path
        files.append(path)
    return sorted(files, key=lambda path: path.parts), others


def _is_plain_csv(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv"))


def _skip_copy(path: Path, original: Path) -> None:
    progress.warn(f"Skipped {path}, as a copy of {original}. If it is none, give it another name.")


def name_skipped(root: Path, files: Sequence[Path]) -> None:
    """Files that might have held data get a warning, and the rest a note."""
    is_harmless = {file: _is_clutter(file) or plain_suffix(file) in _NO_DATA_SUFFIXES for file in files}
    for harmless, say in ((False, progress.warn), (True, progress.note)):
        names = [str(file.relative_to(root)) for file in files if is_harmless[file] == harmless]
        if harmless and len(names) > _NAMES_SHOWN:
            kinds = sorted(
                {f"*{Path(name).suffix}" if Path(name).suffix else Path(name).name for name in names}
            )
            say(f"Skipped {counted(len(names), 'file')} in {root}, as no table: {', '.join(kinds)}.")
        elif names:
            say(f"Skipped in {root}, as no table: {', '.join(names)}.")


def _is_clutter(path: Path) -> bool:
    """Editors, archivers and Spark leave hidden files, lock files and markers beside the real ones."""
    starts = (".", "~$", "_SUCCESS", "_temporary", "_started", "_committed", "_delta_log")
    return path.name.startswith(starts) or path.name in ("venv", "node_modules")


def _walk(path: Path, visited: set[str]) -> Iterator[Path]:
    if not os.path.isdir(path):
        try:
            members = zip_members(path) if not visited or path.suffix.lower() == ".zip" else None
        except InputError as error:
            if not visited or is_named_as_table(path):
                raise
            progress.warn(f"Skipped a file. {error.message}")
            members = []
        yield from [path] if members is None else members
    elif (real := os.path.realpath(path)) not in visited:  # a link may lead in a circle
        visited.add(real)
        try:
            entries = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        has_tables = any(map(is_named_as_table, entries))
        for entry in entries:
            if has_tables and _PUT_ASIDE.fullmatch(entry.name):
                for file in _walk(entry, visited):
                    progress.warn(f"Skipped {file}, as a backup. If it is none, rename {entry.name}.")
            else:
                yield from [entry] if _is_clutter(entry) else _walk(entry, visited)
