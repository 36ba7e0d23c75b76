"""Starts and stops the Neo4j that lives in one folder, its home."""

import json
import os
import secrets
import socket
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import psutil
from filelock import FileLock
from platformdirs import user_data_path

from gdbplug import progress
from gdbplug.database.sandbox import configuration
from gdbplug.database.sandbox.java import find_java
from gdbplug.database.sandbox.libraries import fetch_libraries
from gdbplug.database.sandbox.release import VERSION_VARIABLE, Release
from gdbplug.errors import InputError, UnfinishedError

STATE_FORMAT = 1
START_SECONDS = 300
STOP_SECONDS = 120


@dataclass(frozen=True)
class Login:
    uri: str
    username: str
    password: str = field(repr=False)

    @property
    def env(self) -> dict[str, str]:
        """The environment variables that point gdbplug at this server."""
        return {"NEO4J_URI": self.uri, "NEO4J_USERNAME": self.username, "NEO4J_PASSWORD": self.password}


@dataclass
class _State:
    version: str
    password: str = field(repr=False)
    port: int = 0
    pid: int = 0
    format: int = STATE_FORMAT


class Sandbox:
    """A local Neo4j that keeps its data, its password and, while that is free, its port between starts.

    As a context manager it gives the login, and stops the server at the end. A `light` one suits small
    graphs: it has a 1 GB heap and starts sooner. `settings` go into its neo4j.conf.
    """

    def __init__(
        self, home: Path | None = None, *, light: bool = True, settings: Mapping[str, str] | None = None
    ) -> None:
        self.home = (home or user_data_path("gdbplug") / "sandbox").expanduser().resolve()
        self._light, self._settings = light, settings or {}
        self._state_file = self.home / "sandbox.json"
        self._lock_file = self.home / "sandbox.lock"
        self._log = self.home / "console.log"

    def __enter__(self) -> Login:
        return self.start(detached=False)

    def __exit__(self, *_: object) -> None:
        self.stop()

    def login(self) -> Login | None:
        """How to reach the server, or None if it is not running."""
        state = self._read_state()
        return _login(state) if state and self._process(state) else None

    def start(self, *, detached: bool = True) -> Login:
        """Starts the server unless it runs already, and returns once it takes queries.

        A `detached` one outlives the terminal, and Ctrl-C there does not reach it.
        """
        self._make_home()
        with FileLock(self._lock_file):
            state = self._read_state() or self._initialise()
            asked = os.environ.get(VERSION_VARIABLE)
            if asked and asked != state.version:
                raise InputError(
                    f"The sandbox in {self.home} holds Neo4j {state.version}, not {asked}.",
                    hint=f"Unset {VERSION_VARIABLE}, or choose another folder with --home.",
                )
            if self._process(state):
                self._await_start(state)
                return _login(state)
            child = self._launch(state, detached)
            try:
                self._write_state(state)
                self._await_start(state)
            except BaseException:
                child.kill()
                child.wait()
                raise
            return _login(state)

    def stop(self, *, kill: bool = False) -> bool:
        """Stops the server, at once if `kill`, and tells whether it was running. The data stays."""
        state = self._read_state()
        process = self._process(state) if state else None
        if process is None:
            return False
        with suppress(psutil.NoSuchProcess):
            if not kill:
                process.terminate()
            if kill or not _await_exit(process):
                process.kill()
                _await_exit(process)
        return True

    def _make_home(self) -> None:
        try:
            self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
            names = {path.name for path in self.home.iterdir()}
        except OSError as error:
            raise InputError(
                f"Cannot keep a sandbox in {self.home}: {error.strerror}.",
                hint="Choose another folder with --home.",
            ) from None
        if names and not names & {self._state_file.name, self._lock_file.name}:
            raise InputError(
                f"{self.home} holds other files and is not a sandbox.",
                hint="Choose a new or empty folder with --home.",
            )

    def _initialise(self) -> _State:
        state = _State(Release.chosen().version, password=secrets.token_hex(16))
        configuration.write_initial_password(self.home, state.password)
        return state

    def _launch(self, state: _State, detached: bool) -> subprocess.Popen[bytes]:
        release = Release(state.version)
        java = find_java(release.oldest_java)
        jars = fetch_libraries(release, java)
        progress.note(f"Starting Neo4j {release.version}")
        state.port = _free_port(preferred=state.port)
        configuration.write_configuration(self.home, release, state.port, self._settings)
        configuration.install_apoc(self.home, jars)
        with self._log.open("wb") as log:
            child = subprocess.Popen(
                configuration.launch_command(self.home, release, java, jars, self._light),
                cwd=self.home,
                env=configuration.launch_environment(self.home),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=detached,
            )
        state.pid = child.pid
        return child

    def _await_start(self, state: _State) -> None:
        deadline = time.monotonic() + START_SECONDS
        hint = f"See {self._log}."
        while " Started." not in (log := self._log.read_text(errors="replace")):
            if not _is_alive(state.pid):
                lines = log.splitlines() or ["it gave no reason"]
                causes = [line for line in lines if line.startswith("Caused by") or " ERROR " in line]
                raise UnfinishedError(f"Neo4j stopped while starting: {(causes or lines)[-1][:300]}", hint)
            if time.monotonic() > deadline:
                raise UnfinishedError(f"Neo4j did not start within {START_SECONDS} s.", hint)
            time.sleep(0.1)

    def _process(self, state: _State) -> psutil.Process | None:
        """The server's process. Ids are reused, so its command line must name this home."""
        with suppress(psutil.Error):
            process = psutil.Process(state.pid)
            if f"--home-dir={self.home}" in process.cmdline():
                return process
        return None

    def _read_state(self) -> _State | None:
        try:
            stored = json.loads(self._state_file.read_text())
            if stored["format"] > STATE_FORMAT:
                raise InputError(f"A newer gdbplug made the sandbox in {self.home}.", hint="Upgrade gdbplug.")
            return _State(**stored)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"Cannot read {self._state_file}.", hint="Choose another folder with --home."
            ) from None

    def _write_state(self, state: _State) -> None:
        draft = self._state_file.with_suffix(".new")
        draft.touch(mode=0o600)
        draft.write_text(json.dumps(asdict(state)))
        draft.replace(self._state_file)


def _login(state: _State) -> Login:
    return Login(f"bolt://127.0.0.1:{state.port}", configuration.USERNAME, state.password)


def _free_port(preferred: int) -> int:
    with socket.socket() as probe:
        if os.name == "posix":  # the last run's closed connections must not make its port look taken
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _is_alive(pid: int) -> bool:
    try:
        process = psutil.Process(pid)
        # A JVM's main thread can end, and show as a zombie, while its other threads still hold the store.
        return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
    except psutil.NoSuchProcess:
        return False


def _await_exit(process: psutil.Process) -> bool:
    deadline = time.monotonic() + STOP_SECONDS
    while _is_alive(process.pid):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True
