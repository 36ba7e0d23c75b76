import pytest

from gdbplug.errors import InputError
from gdbplug.formats.settings_file import read_settings
from gdbplug.settings import neo4j_settings


def test_flags_win_over_the_environment_which_wins_over_the_file(monkeypatch):
    monkeypatch.setenv("NEO4J_USERNAME", "from-environment")
    monkeypatch.setenv("NEO4J_DATABASE", "from-environment")
    stored = {"neo4j": {"uri": "bolt://from-file", "username": "from-file", "database": "from-file"}}

    settings = neo4j_settings(stored, database="from-flag", uri=None)

    assert (settings.uri, settings.username, settings.database) == (
        "bolt://from-file",
        "from-environment",
        "from-flag",
    )


def test_a_password_and_a_password_file_override_each_other(monkeypatch, tmp_path):
    secret = tmp_path / "secret"
    secret.write_bytes(b"\xef\xbb\xbfin a file \r\n")
    monkeypatch.setenv("NEO4J_PASSWORD_FILE", str(secret))

    assert neo4j_settings({"neo4j": {"password": "stored"}}).secret() == "in a file "
    assert neo4j_settings({}, password="given").secret() == "given"


def test_the_password_shows_in_no_message():
    assert "hunter2" not in repr(neo4j_settings({}, password="hunter2"))
    for table in ({"password": ["hunter2"]}, {"pasword": "hunter2"}):
        with pytest.raises(InputError, match=r"neo4j\.pas") as caught:
            neo4j_settings({"neo4j": table})
        assert "hunter2" not in str(caught.value)


def test_a_missing_password_file_is_named(tmp_path):
    with pytest.raises(InputError, match="gone: No such file"):
        neo4j_settings({}, password_file=tmp_path / "gone").secret()


def test_labels_keep_their_spelling_in_the_settings_file(tmp_path):
    (tmp_path / "file").write_text('[Annotations.Keys]\nPerson = "id"\nperson = "nr"\nAir-Line = ["Code"]\n')
    keys = {"Person": "id", "person": "nr", "Air-Line": ["Code"]}
    assert read_settings(tmp_path / "file") == {"annotations": {"keys": keys}}
