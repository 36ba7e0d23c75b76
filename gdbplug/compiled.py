"""The one way hot loops are compiled: cached on disk, free of the GIL, and announced on first use."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event
from numba.core.runtime import rtsys

from gdbplug import progress

_ROOT = Path(__file__).parent
# The only compiled code that a kernel may call outside its own top-level package.
_SHARED_SOURCES = (_ROOT / "graph" / "arrays.py", _ROOT / "graph" / "kernels.py")

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` with the project's settings. Numba caches per user where the package is read-only."""
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(cache=True, nogil=True, **options)(function)
    # Numba stamps a cache with the kernel's own file, and would go on using a callee that has changed in
    # another. It has no public way to say so; a test guards this one.
    if cache_file := getattr(getattr(compiled, "_cache", None), "_cache_file", None):
        cache_file._source_stamp = _package_stamp(Path(inspect.getfile(function)).parent)
        # Only the version is compared before the cache is unpickled, which fails if a class has been renamed.
        cache_file._version = (numba.__version__, cache_file._source_stamp)
        if hasattr(compiled._cache, "_load_overload"):
            compiled._cache.load_overload = partial(_load_cached, compiled._cache)
    return compiled


def _load_cached(stored: Any, signature: Any, context: Any) -> Any:
    """Numba would first set up its whole compiler, which takes longer than many a search.

    Machine code needs only the symbols of the runtime, and those that `hashing` adds when it is imported.
    """
    rtsys.initialize(context)
    import_module("numba.cpython.hashing")
    with suppress(OSError):
        return stored._load_overload(signature, context)


@cache
def _package_stamp(folder: Path) -> str:
    """A digest of the top-level package that `folder` is in, and of the helpers that all may call."""
    while folder.parent != _ROOT and (folder.parent / "__init__.py").exists():
        folder = folder.parent
    sources = [*sorted(folder.rglob("*.py")), *_SHARED_SOURCES]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _FirstCompilation(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("gdbplug."):
            self.announced = True
            progress.note("Compiling for this machine. This happens once; the result is cached.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
