"""The `[annotations]` table of the settings file."""

from pydantic import BaseModel, ConfigDict, Field, field_validator


class AnnotationOptions(BaseModel):
    """How findings are tied to nodes, and how much is stored. No bound changes a count."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    keys: dict[str, tuple[str, ...]] = {}  # per label, the properties that identify a node
    link: bool = False
    findings_per_rule: int = Field(default=1_000, ge=0, le=100_000)
    findings_per_run: int = Field(default=20_000, ge=0, le=1_000_000)
    resolved_findings: int = Field(default=10_000, ge=0, le=1_000_000)
    runs: int = Field(default=500, ge=1, le=100_000)
    proposals: int = Field(default=1_000, ge=1, le=100_000)
    patterns: int = Field(default=1_000, ge=0, le=100_000)
    lease_seconds: float = Field(default=60, ge=1, le=86_400)
    wait_seconds: float = Field(default=600, ge=0)

    @field_validator("keys", mode="before")
    @classmethod
    def _one_or_several(cls, keys: object) -> object:
        if not isinstance(keys, dict):
            return keys
        if not all(keys.values()):
            raise ValueError("each label needs a property")
        return {label: [names] if isinstance(names, str) else names for label, names in keys.items()}
