"""The one way hot loops are compiled: cached on disk, free of the GIL, and announced on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
from numba.core import event

from gdbplug import progress

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` with the project's settings. Numba caches per user where the package is read-only."""
    compile_lazily = numba.njit(cache=True, nogil=True, **options)
    return compile_lazily if function is None else compile_lazily(function)


class _FirstCompilation(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("gdbplug."):
            self.announced = True
            progress.note("Compiling for this machine. This happens once; the result is cached.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
