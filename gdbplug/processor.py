"""Keeps NumPy from its AVX-512 code on AMD's Zen 4, where that sorts five times more slowly than AVX2.

The sort stores with an instruction that Zen 4 runs in microcode. NumPy chooses its code when it is imported.
"""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

_DISABLED, _ENABLED = "NPY_DISABLE_CPU_FEATURES", "NPY_ENABLE_CPU_FEATURES"
_AVX512 = "X86_V4 AVX512_ICL AVX512_SPR"
_AVX512_BEFORE_NUMPY_2_4 = "AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL"
_ZEN_4 = (r"^vendor_id\s*: AuthenticAMD$", r"^cpu family\s*: 25$", r"^flags\s*:.* avx512f\b")


def avoid_slow_sort() -> None:
    """For a program of our own, since it changes the environment. The user's own choice stands."""
    if "numpy" in sys.modules or _DISABLED in os.environ or _ENABLED in os.environ:
        return
    numpy = find_spec("numpy")
    if numpy and numpy.origin and (features := slow_features(_cpu_info(), Path(numpy.origin).parents[1])):
        os.environ[_DISABLED] = features


def slow_features(cpu_info: str, site_packages: Path) -> str | None:
    if not all(re.search(mark, cpu_info, re.MULTILINE) for mark in _ZEN_4):
        return None
    # Only wheels have this folder. A NumPy built for this processor would refuse to start without AVX-512.
    if not (site_packages / "numpy.libs").is_dir():
        return None
    is_older = any(site_packages.glob("numpy-2.[0-3].*.dist-info"))
    return _AVX512_BEFORE_NUMPY_2_4 if is_older else _AVX512


def _cpu_info() -> str:
    """Linux's description of the first core."""
    try:
        with open("/proc/cpuinfo", errors="replace") as info:
            return info.read(4096)
    except OSError:
        return ""
