from tests.support.cli import gdbplug, gdbplug_json


def test_start_finds_a_running_sandbox_and_prints_its_login(neo4j_sandbox):
    login = neo4j_sandbox.login()
    printed = gdbplug_json("sandbox", "start", "--home", neo4j_sandbox.home)
    assert (printed["uri"], printed["username"], printed["password"]) == (login.uri, "neo4j", login.password)
    exports = gdbplug("sandbox", "start", "--home", neo4j_sandbox.home).stdout.splitlines()
    assert exports == [f"export {name}={value}" for name, value in login.env.items()]


def test_stopping_nothing_is_no_error(tmp_path):
    assert gdbplug_json("sandbox", "stop", "--home", tmp_path / "none")["stopped"] is False
