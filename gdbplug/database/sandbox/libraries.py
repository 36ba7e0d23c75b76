"""Fetches Neo4j's jars, once per user: through Maven where it is installed, else through jgo."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from filelock import FileLock
from platformdirs import user_cache_path

from gdbplug import progress
from gdbplug.database.sandbox.release import Release
from gdbplug.errors import InputError, UnfinishedError

_DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
_POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>gdbplug</groupId><artifactId>sandbox</artifactId><version>1</version>
<dependencies>{}</dependencies></project>"""


def fetch_libraries(release: Release, java: Path) -> Path:
    """The folder that holds this release's jars. It appears whole or not at all."""
    digest = hashlib.sha256(" ".join(release.artifacts).encode()).hexdigest()[:8]
    folder = user_cache_path("gdbplug") / f"neo4j-{release.version}-{digest}"
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        if not folder.is_dir():
            progress.note(f"Fetching Neo4j Community {release.version} (about 130 MB, only this once)")
            jars = Path(scratch, "jars")
            jars.mkdir()
            if maven := shutil.which("mvn"):
                _fetch_with_maven(maven, release, java, jars)
            else:
                _fetch_with_jgo(release, jars)
            jars.rename(folder)
    return folder


def _fetch_with_maven(maven: str, release: Release, java: Path, jars: Path) -> None:
    dependencies = "".join(_DEPENDENCY.format(*artifact.split(":")) for artifact in release.artifacts)
    (jars.parent / "pom.xml").write_text(_POM.format(dependencies))
    goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", "-Dmdep.prependGroupId=true"]
    # Maven keeps the user's own Java if there is one, since that knows their certificates.
    fallback = {} if shutil.which("java") else {"JAVA_HOME": str(java.resolve().parents[1])}
    answer = subprocess.run(
        [maven, "--batch-mode", "--quiet", *goal, f"-DoutputDirectory={jars}"],
        cwd=jars.parent,
        env={**fallback, **os.environ},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if answer.returncode:
        lines = (answer.stdout + answer.stderr).splitlines() or ["it gave no reason"]
        reason = next((line.partition("[ERROR]")[2] for line in lines if "[ERROR]" in line), lines[-1])
        raise _not_fetched(release, reason)


def _fetch_with_jgo(release: Release, jars: Path) -> None:
    try:
        from jgo.maven import MavenContext
    except ImportError:
        raise InputError(
            "The sandbox needs Maven or jgo to fetch Neo4j, and found neither.",
            hint="Run `pip install jgo`, or install Maven.",
        ) from None
    local_repository, mirror = read_maven_settings(Path.home() / ".m2" / "settings.xml")
    context = MavenContext(
        repo_cache=local_repository, remote_repos={"central": mirror} if mirror else None, timeout=60
    )
    try:
        wanted = [context.create_dependency(artifact) for artifact in release.artifacts]
        direct, transitive = context.resolver.resolve(wanted)
        for dependency in [*direct, *transitive]:
            if dependency.scope in ("compile", "runtime", None) and dependency.type == "jar":
                jar = dependency.artifact.resolve()
                shutil.copyfile(jar, jars / f"{dependency.groupId}.{jar.name}")
    except (OSError, RuntimeError, ValueError) as error:
        raise _not_fetched(release, str(error)) from error


def read_maven_settings(path: Path) -> tuple[Path | None, str | None]:
    """The local repository and the mirror of the central one, which jgo does not look up itself."""
    if not path.is_file():
        return None, None
    try:
        settings = ElementTree.parse(path)
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}.", hint="Mend or remove that file.") from None
    local = settings.findtext("{*}localRepository", "").strip().replace("${user.home}", str(Path.home()))
    url = None
    for mirror in settings.iterfind("{*}mirrors/{*}mirror"):
        covered = {name.strip() for name in mirror.findtext("{*}mirrorOf", "").split(",")}
        if covered & {"central", "*", "external:*"} and "!central" not in covered:
            url = mirror.findtext("{*}url", "").strip().rstrip("/")
            break
    return Path(local) if local else None, url


def _not_fetched(release: Release, reason: str) -> UnfinishedError:
    return UnfinishedError(
        f"Could not fetch Neo4j {release.version}: {reason.strip()[:800]}",
        hint="Check the network and ~/.m2/settings.xml. Proxies and logins set there need Maven installed.",
    )
