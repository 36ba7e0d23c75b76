import subprocess
import sys

from gdbplug import compiled

KERNEL = "from gdbplug.compiled import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"


def test_a_cached_kernel_notices_that_its_callee_changed(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        KERNEL.format(imports="from kernels.inner import inner", name="outer", value="inner()")
    )
    script = "from kernels.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"

    def answer_and_cache_hits(value):
        (package / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=value))
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, text=True).split()

    assert [answer_and_cache_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_a_cache_that_names_a_class_which_is_gone_is_ignored(tmp_path):
    def answer(class_name):
        source = f"""
from collections import namedtuple
from gdbplug.compiled import kernel
{class_name} = namedtuple("{class_name}", "value")
@kernel
def first(pair):
    return pair.value
"""
        (tmp_path / "renamed.py").write_text(source)
        script = f"import renamed; print(renamed.first(renamed.{class_name}(7)))"
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, text=True).strip()

    assert [answer("Before"), answer("After")] == ["7", "7"]


def test_the_stamp_of_a_package_covers_the_shared_kernels(tmp_path, monkeypatch):
    shared = tmp_path / "shared.py"
    monkeypatch.setattr(compiled, "_SHARED_SOURCES", (shared,))

    def stamp(source):
        shared.write_text(source)
        return compiled._package_stamp.__wrapped__(tmp_path / "package")

    assert stamp("one") == stamp("one") != stamp("two")


def test_a_cached_kernel_loads_without_the_compiler_which_still_works_afterwards(tmp_path):
    source = """
import numpy as np
from gdbplug.compiled import kernel
@kernel
def boxed(number):
    box = np.empty(1)
    box[0] = number
    return box
"""
    (tmp_path / "allocating.py").write_text(source)
    script = "import sys; from allocating import boxed; print(boxed(6), 'numba.np.linalg' in sys.modules)"

    def output(script):
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, text=True).splitlines()

    assert output(script) == ["[6.] True"]
    assert output(f"{script}; print(boxed(0.5))") == ["[6.] False", "[0.5]"]
