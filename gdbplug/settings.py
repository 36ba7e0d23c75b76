"""Settings. Flags win over the environment, which wins over gdbplug.toml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from gdbplug.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

# Ways to log in. A flag replaces what the environment or the file says in any of them.
_SECRETS = ("password", "password_file", "bearer_token", "bearer_token_file")


class Neo4jSettings(BaseSettings):
    """Where Neo4j is and how to log in."""

    model_config = SettingsConfigDict(env_prefix="NEO4J_", env_ignore_empty=True, extra="forbid")

    uri: str = "bolt://127.0.0.1:7687"
    username: str = "neo4j"
    password: SecretStr | None = None
    password_file: Path | None = None
    bearer_token: SecretStr | None = None
    bearer_token_file: Path | None = None
    database: str | None = None

    def secret(self) -> str | None:
        """The password, read from `password_file` when one is named."""
        return _secret("password", self.password, self.password_file)

    def token(self) -> str | None:
        """The bearer token, as its file has it now. It takes the place of the user name and password."""
        return _secret("token", self.bearer_token, self.bearer_token_file)

    def secrets_as_environment(self) -> dict[str, str]:
        """For a child process on this machine."""
        given = {"password": self.secret(), "bearer_token": self.token()}
        if self.bearer_token_file:
            given["bearer_token_file"] = str(self.bearer_token_file.absolute())
        return {f"NEO4J_{name.upper()}": given.get(name) or "" for name in _SECRETS}


def _secret(what: str, given: SecretStr | None, file: Path | None) -> str | None:
    if file is None:
        return given.get_secret_value() if given else None
    try:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"Cannot read the {what} file {file}: {cause}.") from None


def neo4j_settings(stored: Mapping[str, Any], **flags: Any) -> Neo4jSettings:
    """Merge the settings file's `[neo4j]` table, the environment and the flags that were given."""
    merged: dict[str, Any] = dict.fromkeys(_SECRETS)
    for layer in (_table(stored, "neo4j"), EnvSettingsSource(Neo4jSettings)(), flags):
        given = {name: value for name, value in layer.items() if value is not None}
        if given.keys() & set(_SECRETS):
            merged.update(dict.fromkeys(_SECRETS))
        merged.update(given)
    return section({"neo4j": merged}, "neo4j", Neo4jSettings)


def section(stored: Mapping[str, Any], name: str, model: type[Model], **flags: Any) -> Model:
    """One table of the settings file as `model`, overridden by the flags that are not None."""
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        return model(**{**_table(stored, name), **given})
    except ValidationError as error:
        # Pydantic's own text quotes the input, which may be a password.
        first = error.errors()[0]
        place = ".".join(map(str, (name, *first["loc"])))
        if first["type"] == "extra_forbidden":
            hint = f"Known settings there: {', '.join(model.model_fields)}."
            raise InputError(f"There is no setting {place}.", hint) from None
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"The setting {place} is wrong: {cause}.") from None


def _table(stored: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    table = stored.get(name, {})
    if not isinstance(table, Mapping):
        raise InputError(f"The setting {name} must be a table.", f"Start it with a line [{name}].")
    return table
