"""Lets an options model declare what users may set, so that each front offers it without listing it again.

The command line makes a flag of each such field, and the service a setting.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

Model = TypeVar("Model")


class UserOption(NamedTuple):
    help: str
    metavar: str | None
    unit: int  # what the user's 1 is in the field, such as the bytes of a megabyte


def user_option(default: Any, help: str, metavar: str | None = None, unit: int = 1) -> Any:
    """A dataclass field that users may set."""
    return dataclasses.field(default=default, metadata={UserOption: UserOption(help, metavar, unit)})


def user_options(model: Any) -> list[tuple[dataclasses.Field[Any], UserOption]]:
    return [(each, each.metadata[UserOption]) for each in dataclasses.fields(model) if each.metadata]


def from_user(model: type[Model], given: Mapping[str, Any]) -> Model:
    """The model with the values that a user gave, in the user's units."""
    units = {field.name: option.unit for field, option in user_options(model) if option.unit != 1}
    scaled = {name: given[name] * unit for name, unit in units.items() if given.get(name) is not None}
    return model(**{**given, **scaled})
