"""The cache of compiled code, on a kernel that compiles in a moment."""

import sys

import pytest
from commands import PMDP, call

MODULE = """
from pmdp.runtime.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.mark.parametrize(
    ("pattern", "spoil"),
    [
        ("*.nbi", lambda data: data[:20]),
        pytest.param("*.nbc", lambda data: b"", marks=pytest.mark.exhaustive),
        pytest.param(
            "*.nbc", lambda d: d[:400] + bytes(200) + d[600:], marks=pytest.mark.exhaustive
        ),
    ],
)
def test_a_damaged_cache_heals_itself(tmp_path, pattern, spoil):
    (tmp_path / "small.py").write_text(MODULE)
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}

    def run():
        printed = call(
            [sys.executable, "-c", "import small; print(small.double(21))"], tmp_path, env=env
        )
        assert printed.endswith("42\n")
        return printed

    run()
    (file,) = (tmp_path / "cache").rglob(pattern)
    file.write_bytes(spoil(file.read_bytes()))
    assert "data saved" in run()
    assert "data loaded" in run()


@pytest.mark.slow
def test_without_the_compiler_simulations_are_refused_in_plain_words(tmp_path):
    env = {"NUMBA_DISABLE_JIT": "1"}
    program = (
        "import pmdp\ntry: pmdp.simulate(pmdp.pricing(), 1, paths=8, horizon=2)\n"
        "except pmdp.InputError as error: print(error)"
    )
    assert "NUMBA_DISABLE_JIT is set" in call([sys.executable, "-c", program], tmp_path, env=env)
    assert "NUMBA_DISABLE_JIT is set" in call([*PMDP, "run"], tmp_path, status=2, env=env)
    assert not (tmp_path / "results").exists()
