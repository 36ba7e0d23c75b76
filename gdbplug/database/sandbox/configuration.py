"""The files and the command line that the sandbox's Neo4j starts from."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from gdbplug.database.sandbox.release import Release

USERNAME = "neo4j"
APOC_SETTINGS = {"apoc.trigger.enabled": "true", "apoc.trigger.refresh": "200"}
_OPENED_PACKAGES = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")
_HASH_ROUNDS = 1024


def write_configuration(home: Path, release: Release, port: int, overrides: Mapping[str, str]) -> None:
    address = f"127.0.0.1:{port}"
    settings = {
        "server.default_listen_address": "127.0.0.1",
        "server.bolt.enabled": "true",
        "server.bolt.listen_address": address,
        "server.bolt.advertised_address": address,
        "server.http.enabled": "false",
        "server.https.enabled": "false",
        "dbms.security.auth_enabled": "true",
        "dbms.security.procedures.unrestricted": "apoc.*",
        "server.memory.pagecache.size": "512m",
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.retention_policy": "keep_none",
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",  # or stopping idles for 10 s
        "server.config.strict_validation.enabled": "false",  # a release may drop that setting
        **release.privacy_settings,
        **release.language_settings,
        **overrides,
    }
    (home / "conf").mkdir(exist_ok=True)
    for name, values in (("neo4j.conf", settings), ("apoc.conf", APOC_SETTINGS)):
        (home / "conf" / name).write_text("".join(f"{key}={value}\n" for key, value in values.items()))


def install_apoc(home: Path, jars: Path) -> None:
    """Neo4j looks for procedures only in plugins/, even if their jar is on the class path."""
    (home / "plugins").mkdir(exist_ok=True)
    for jar in jars.glob("*apoc-*.jar"):
        shutil.copyfile(jar, home / "plugins" / jar.name)


def write_initial_password(home: Path, password: str) -> None:
    """Leaves the salted hash that Neo4j reads on its first start.

    This way the password is on no command line, and the default password never works.
    """
    salt = secrets.token_bytes(32)
    digest = salt + password.encode()
    for _ in range(_HASH_ROUNDS):
        digest = hashlib.sha256(digest).digest()
    folder = home / "data" / "dbms"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "auth.ini").write_text(f"{USERNAME}:SHA-256,{digest.hex()},{salt.hex()},{_HASH_ROUNDS}:\n")


def launch_command(home: Path, release: Release, java: Path, jars: Path, light: bool) -> list[str]:
    # Without the optimising compiler Neo4j starts on far less CPU, and runs long queries more slowly.
    size = ["-Xmx1g", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"] if light else ["-XX:+UseParallelGC"]
    return [
        str(java),
        *size,
        # Without that compiler the default is 48 MB, which the query planner fills.
        "-XX:ReservedCodeCacheSize=240m",
        "-XX:-UsePerfData",
        "-XX:+ExitOnOutOfMemoryError",
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES),
        "--enable-native-access=ALL-UNNAMED",
        "-Dio.netty.tryReflectionSetAccessible=true",
        "-Dfile.encoding=UTF-8",
        "-cp",
        str(jars / "*"),
        release.main_class,
        "--console-mode",
        f"--home-dir={home}",
        f"--config-dir={home / 'conf'}",
    ]


def launch_environment(home: Path) -> dict[str, str]:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NEO4J_")}
    return {**inherited, "NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}
