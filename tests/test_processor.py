import pytest

from gdbplug.processor import slow_features


def cpu(vendor, family, flags):
    return f"processor\t: 0\nvendor_id\t: {vendor}\ncpu family\t: {family}\nflags\t\t: fpu {flags}\n"


ZEN_4 = cpu("AuthenticAMD", 25, "avx2 avx512f avx512dq")
ZEN_3, ZEN_5 = cpu("AuthenticAMD", 25, "avx2"), cpu("AuthenticAMD", 26, "avx2 avx512f")


@pytest.mark.parametrize("other", [ZEN_3, ZEN_5, cpu("GenuineIntel", 6, "avx2 avx512f"), ""])
def test_other_processors_keep_all_their_features(other, tmp_path):
    (tmp_path / "numpy.libs").mkdir()
    assert slow_features(other, tmp_path) is None


def test_a_numpy_that_is_no_wheel_is_left_alone(tmp_path):
    assert slow_features(ZEN_4, tmp_path) is None


@pytest.mark.parametrize(
    ("version", "first"), [("2.3.5", "AVX512F"), ("2.4.0", "X86_V4"), ("2.10.1", "X86_V4")]
)
def test_features_have_the_names_that_the_installed_numpy_knows(version, first, tmp_path):
    for folder in ("numpy.libs", f"numpy-{version}.dist-info"):
        (tmp_path / folder).mkdir()
    assert slow_features(ZEN_4, tmp_path).split()[0] == first
