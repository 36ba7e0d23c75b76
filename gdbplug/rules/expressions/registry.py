"""Finds the class of an operator or a function by how it is written."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from gdbplug.rules import expressions
from gdbplug.rules.expressions.base import Function, Operation


def written_as(symbol: str) -> Callable[..., Operation]:
    """The class for an operator of the grammar. Case and the amount of space do not matter."""
    return _operations()[" ".join(symbol.lower().split())]


@cache
def functions() -> dict[str, type[Function]]:
    """By their names in lower case."""
    return {name: each for name, each in sorted(_operations().items()) if issubclass(each, Function)}


@cache
def _operations() -> dict[str, type[Operation]]:
    for module in pkgutil.iter_modules(expressions.__path__):
        importlib.import_module(f"{expressions.__name__}.{module.name}")
    concrete = (each for each in _descendants(Operation) if not inspect.isabstract(each))
    return {each.symbol.lower(): each for each in concrete if hasattr(each, "symbol")}


def _descendants(parent: Any) -> Iterator[type[Operation]]:
    for child in parent.__subclasses__():
        yield child
        yield from _descendants(child)
