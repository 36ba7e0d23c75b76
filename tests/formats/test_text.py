import codecs
import gzip
import os

import pytest

from gdbplug.errors import InputError
from gdbplug.formats import text
from gdbplug.formats.output_files import check_writable, write_text, writing
from gdbplug.formats.settings_file import read_settings
from tests.support.contents import saved

CLEAN = "name\nZoë 𝄞 東京\n" * 40


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_way_of_saving_gives_the_same_text(tmp_path, monkeypatch, encoding, line_end, zipped):
    monkeypatch.setattr(text, "_CHUNK", 67)
    content = CLEAN.replace("\n", line_end).encode(encoding)
    path = saved(tmp_path / "file", gzip.compress(content) if zipped else content)
    assert text.read_text(path) == CLEAN
    with text.open_text(path) as lines:
        assert list(lines) == CLEAN.splitlines(keepends=True)


def test_a_code_page_is_never_guessed(tmp_path, monkeypatch):
    path = saved(tmp_path / "old.txt", "a\nb\nKöln".encode("cp1252"))
    with pytest.raises(InputError, match=r"(?s)line 3: the byte 0xF6 .* 'ö' .*GDBPLUG_ENCODING=cp1252"):
        text.read_text(path)
    monkeypatch.setenv("GDBPLUG_ENCODING", "cp1252")
    assert text.read_text(path) == "a\nb\nKöln"
    assert text.read_text(saved(tmp_path / "new.txt", "Köln")) == "Köln"
    monkeypatch.setenv("GDBPLUG_ENCODING", "hex")
    with pytest.raises(InputError, match="no encoding 'hex'"):
        text.read_text(path)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (gzip.compress(b"abc" * 100)[:-6], "damaged or cut short"),
        (b"PK\x03\x04abc", "spreadsheet"),
        (b"one line\ntwo\0", "line 2: a zero byte"),
        (codecs.BOM_UTF16_LE + b"a\0b", "not valid utf-16-le"),
        (gzip.compress(b"a" * (17 << 20)), "larger than 16 MiB"),
    ],
    ids=range(5),
)
def test_what_is_not_text_is_refused(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        text.read_text(saved(tmp_path / "file", content))


def test_a_failed_write_keeps_the_previous_file(tmp_path):
    path = saved(tmp_path / "out.txt", "before")
    with pytest.raises(KeyboardInterrupt), writing(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.txt", "before")]


def test_writing_keeps_links_and_permissions(tmp_path):
    target, link = saved(tmp_path / "target", "before"), tmp_path / "link"
    target.chmod(0o600)
    link.symlink_to(target)
    write_text(link, "after")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "after", 0o600)


def test_a_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)


def test_unwritable_paths_are_refused_early(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    with pytest.raises(InputError, match="there is no folder"):
        check_writable(tmp_path / "absent" / "out.txt")


def test_the_settings_file_is_optional_unless_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read_settings(None) == {}
    with pytest.raises(InputError, match="There is no file"):
        read_settings(tmp_path / "gdbplug.toml")
    saved(tmp_path / "gdbplug.toml", '[Neo4j]\r\nPassword-File = "Ä"\r\n'.encode("utf-16"))
    assert read_settings(None) == {"neo4j": {"password_file": "Ä"}}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("password = “hunter2”", "curly"),
        ("password = hunter2", "in quotes"),
        (r'password = "C:\hunter2"', "single"),
    ],
)
def test_a_settings_mistake_is_explained_but_not_quoted(tmp_path, line, hint):
    with pytest.raises(InputError, match=f"(?s)line 2.*{hint}") as raised:
        read_settings(saved(tmp_path / "s.toml", f"[neo4j]\n{line}\n"))
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("late", [False, True])
def test_bytes_that_all_code_pages_read_alike_need_no_guess(tmp_path, monkeypatch, late):
    monkeypatch.setattr(text, "_CHUNK", 67)
    content = "a\n" * 50 * late + "name = ‘Ida’ – “5°” …\n" * 9
    assert text.read_text(saved(tmp_path / "file", content.encode("cp1250"))) == content
    for mixed in (content.encode("cp1252") + b"\xf6", "ö".encode() + content.encode("cp1252")):
        with pytest.raises(InputError, match="is not UTF-8"):
            text.read_text(saved(tmp_path / "file", mixed))
