"""What differs between Neo4j releases: the Java, the libraries and the settings that each needs."""

import os
import re
from dataclasses import dataclass

from gdbplug.errors import InputError

DEFAULT_VERSION = "5.26.30"
VERSION_VARIABLE = "GDBPLUG_NEO4J_VERSION"
# The last APOC published to Maven. It works with the 5.26 series only.
APOC_VERSION = "5.26.19"


@dataclass(frozen=True)
class Release:
    version: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(5\.26|2025\.1\d|202[6-9]\.\d\d)\.\d+", self.version):
            raise InputError(
                f"The sandbox cannot run Neo4j {self.version!r}.",
                hint=f"Set {VERSION_VARIABLE} to a release such as {DEFAULT_VERSION} or 2026.08.1.",
            )

    @classmethod
    def chosen(cls) -> "Release":
        return cls(os.environ.get(VERSION_VARIABLE) or DEFAULT_VERSION)

    @property
    def series(self) -> tuple[int, int]:
        major, minor, _ = self.version.split(".")
        return int(major), int(minor)

    @property
    def oldest_java(self) -> int:
        return 17 if self.series == (5, 26) else 21

    @property
    def main_class(self) -> str:
        return "org.neo4j.server." + ("CommunityEntryPoint" if self.series == (5, 26) else "Neo4jCommunity")

    @property
    def has_apoc(self) -> bool:
        return self.series == (5, 26)

    @property
    def artifacts(self) -> list[str]:
        """Maven coordinates, as group:artifact:version."""
        artifacts = [f"org.neo4j:neo4j:{self.version}"]
        if self.has_apoc:
            artifacts += [f"org.neo4j.procedure:apoc-{part}:{APOC_VERSION}" for part in ("core", "common")]
        return artifacts

    @property
    def language_settings(self) -> dict[str, str]:
        """As in the neo4j.conf that Neo4j ships with."""
        return {"db.query.default_language": "CYPHER_25"} if self.series >= (2026, 2) else {}

    @property
    def privacy_settings(self) -> dict[str, str]:
        """Turns off all that calls out. An unknown key can stop Neo4j, so each goes where it exists."""
        keys = ["dbms.usage_report.enabled", "client.allow_telemetry", "server.bolt.telemetry.enabled"]
        if self.series >= (2025, 11):
            keys.append("dbms.fleet_manager.enabled")
        if self.series >= (2026, 5):
            keys.append("server.fleet_discovery.enabled")
        return dict.fromkeys(keys, "false")
