"""The `[serve]` table of the settings file."""

import ipaddress
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, create_model, field_validator

from gdbplug.checking.options import DEFAULT_TIME_BUDGET, CheckOptions, Engine
from gdbplug.errors import InputError
from gdbplug.formats.text import read_text
from gdbplug.mining.options import MiningOptions
from gdbplug.option_fields import from_user, user_options
from gdbplug.service.alert_bodies import WebhookFormat
from gdbplug.service.schedule import Cron, Interval, Schedule
from gdbplug.settings import section

DEFAULT_INTERVAL = "10m"
# Two ways to say one thing. A flag replaces what the settings file says in either way.
_ALTERNATIVES = (("every", "cron"), ("mine_every", "mine_cron"), ("token", "token_file"))


_MINING_FIELDS: dict[str, Any] = {
    field.name: (field.type, field.default) for field, _ in user_options(MiningOptions)
}
MiningSettings: Any = create_model(
    "MiningSettings", __config__=ConfigDict(extra="forbid", frozen=True), **_MINING_FIELDS
)


class ServeOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    rules: list[Path] = []
    every: str | None = None
    cron: str | None = None
    mine_every: str | None = None
    mine_cron: str | None = None
    timezone: str | None = None
    time_budget: float = Field(default=DEFAULT_TIME_BUDGET, gt=0)  # seconds for each rule
    engine: Engine = Engine.AUTO
    mining: MiningSettings = MiningSettings()
    webhook: SecretStr | None = None  # a chat tool's address is its password too
    webhook_format: WebhookFormat | None = None
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=7690, ge=0, le=65_535)
    token: SecretStr | None = None
    token_file: Path | None = None

    @field_validator("rules", mode="before")
    @classmethod
    def _one_or_several(cls, rules: object) -> object:
        return [rules] if isinstance(rules, str) else rules

    @field_validator("webhook")
    @classmethod
    def _is_a_web_address(cls, webhook: SecretStr | None) -> SecretStr | None:
        if webhook is None:
            return None
        address = webhook.get_secret_value()
        try:
            parts = urlsplit(address)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not (valid and address.isascii() and address.isprintable() and " " not in address):
            raise ValueError(
                "it must be an http:// or https:// address, without spaces or letters beyond ASCII"
            )
        return webhook

    def check_options(self, limit: int) -> CheckOptions:
        return CheckOptions(self.engine, limit, self.time_budget)

    def mining_options(self) -> MiningOptions:
        return from_user(MiningOptions, {"engine": self.engine, **self.mining.model_dump(exclude_unset=True)})

    def schedules(self) -> dict[str, Schedule]:
        """By job: "check", and "mine" if that is asked for."""
        if self.timezone is not None and self.cron is None and self.mine_cron is None:
            raise InputError("A time zone goes with a cron line.", "Add --cron, or leave the time zone out.")
        every = DEFAULT_INTERVAL if self.every is None else self.every
        written = {"check": (every, self.cron), "mine": (self.mine_every, self.mine_cron)}
        schedules: dict[str, Schedule] = {}
        for job, (interval, line) in written.items():
            if line is not None:
                schedules[job] = Cron.of(line, self.timezone)
            elif interval is not None:
                schedules[job] = Interval.of(interval)
        return schedules

    def secret(self) -> str | None:
        """The token that HTTP clients must give. Only loopback may go without one."""
        token = self.token.get_secret_value() if self.token else None
        if self.token_file is not None:
            token = read_text(self.token_file).strip()
            if not token:
                raise InputError(f"The token file {self.token_file} is empty.")
        if not token and not is_loopback(self.host):
            raise InputError(
                f"Listening on {self.host} would show your data to the network, so it needs a token.",
                "Set GDBPLUG_TOKEN, or pass --token-file.",
            )
        return token


def serve_options(stored: Mapping[str, Any], **flags: Any) -> ServeOptions:
    """Merges the `[serve]` table, GDBPLUG_TOKEN and GDBPLUG_WEBHOOK, and the flags that were given."""
    from_file = section(stored, "serve", ServeOptions).model_dump(exclude_unset=True)
    environment = {name: os.environ.get(f"GDBPLUG_{name.upper()}") or None for name in ("token", "webhook")}
    merged: dict[str, Any] = {}
    for layer in (from_file, environment, flags):
        given = {name: value for name, value in layer.items() if value is not None}
        for pair in _ALTERNATIVES:
            if given.keys() >= set(pair):
                raise InputError(f"Both {' and '.join(pair)} are set.", "Give one of them.")
            if given.keys() & set(pair):
                merged.update(dict.fromkeys(pair))
        merged.update(given)
    if flags.get("timezone") is None and merged.get("cron") is None and merged.get("mine_cron") is None:
        merged.pop("timezone", None)  # it belonged to a cron line that a flag replaced
    options = section({"serve": merged}, "serve", ServeOptions)
    # These refuse what is wrong, here before Neo4j is asked for anything.
    options.schedules()
    options.secret()
    options.mining_options()
    return options


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
