import pytest

from gdbplug.errors import InputError
from gdbplug.service.options import serve_options


@pytest.fixture(autouse=True)
def _no_secrets_of_the_users(monkeypatch):
    monkeypatch.delenv("GDBPLUG_TOKEN", raising=False)
    monkeypatch.delenv("GDBPLUG_WEBHOOK", raising=False)


def test_the_default_is_loopback_every_ten_minutes():
    options = serve_options({})
    assert (options.host, options.secret()) == ("127.0.0.1", None)
    assert {job: each.length.seconds for job, each in options.schedules().items()} == {"check": 600}


def test_a_flag_replaces_the_files_schedule_of_either_kind():
    options = serve_options(
        {"serve": {"cron": "@daily", "timezone": "UTC", "mining": {"top": 3}}}, every="5s"
    )
    assert (options.schedules()["check"].length.seconds, options.mining.top) == (5, 3)


def test_the_token_comes_from_the_environment_or_a_file(monkeypatch, tmp_path):
    monkeypatch.setenv("GDBPLUG_TOKEN", "from the environment")
    (tmp_path / "token").write_text("from a file\n")
    assert serve_options({}, host="0.0.0.0").secret() == "from the environment"
    assert serve_options({}, token_file=tmp_path / "token").secret() == "from a file"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"host": "0.0.0.0"}, "needs a token"),
        ({"host": "::"}, "needs a token"),
        ({"every": "1m", "cron": "@daily"}, "Both every and cron"),
        ({"every": ""}, "not an interval"),
        ({"timezone": "UTC"}, "goes with a cron line"),
        ({"port": 70_000}, "serve.port"),
        ({"webhook": "ftp://localhost/secret"}, "http://"),
        ({"webhook": "http://localhost/a secret"}, "http://"),
    ],
)
def test_refusals(flags, message):
    with pytest.raises(InputError, match=message) as refusal:
        serve_options({}, **flags)
    assert "secret" not in str(refusal.value)
