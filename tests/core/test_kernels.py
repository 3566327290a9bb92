import os
import platform
import subprocess
import sys

import numpy as np
import pytest
import reference

from pyoi._core import dense, structs


def with_simd(name):
    code = "from pyoi._core import structs; print(structs.instruction_set())"
    env = os.environ | {"PYOI_SIMD": name}
    return subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)


def test_the_environment_forces_an_instruction_set():
    least = structs.instruction_sets()[-1]
    assert with_simd(least.upper()).stdout.strip() == least


def test_an_unknown_instruction_set_is_refused_with_the_known_ones():
    known = ", ".join(structs.instruction_sets())
    assert f"PYOI_SIMD is 'mmx'; this processor runs {known}" in with_simd("mmx").stderr


def test_exp_is_within_two_ulp(simd):
    rng = np.random.default_rng(0)
    halves = np.log(2) * np.arange(0, 1020, 1 / 32)  # where the reduction changes its integer
    x = -np.concatenate([rng.uniform(0, 708, 50_000), 10 ** rng.uniform(-300, 1, 20_001), halves])
    exact = np.exp(x.astype(np.longdouble))
    assert (np.abs(dense.exponential(x) - exact) / np.spacing(np.exp(x))).max() <= 2


def test_exp_underflows_to_zero(simd):
    x = -np.linspace(708.4, 760, 5001)
    y = dense.exponential(x)
    assert ((y == 0) | (np.abs(y - np.exp(x)) <= 1e-323)).all()
    ends = dense.exponential(np.array([0.0, -0.0, -746, -1e4, -1e300, -np.inf]))
    assert ends.tolist() == [1, 1, 0, 0, 0, 0]


@pytest.mark.parametrize("n", [1, 3, 8, 1001])
def test_positions_match_numpy(simd, n):
    rng = np.random.default_rng(n)
    sites = {"lat": rng.uniform(-90, 90, n), "lon": rng.uniform(-720, 720, n)}
    at, east, _ = reference.frame(sites)
    found = dense.locate(sites["lat"], sites["lon"], reference.R)
    np.testing.assert_allclose(found[:3].T, at, rtol=0, atol=2e-11)
    np.testing.assert_allclose(found[3:].T, east[:, :2], rtol=0, atol=4e-15)


def test_poles_and_the_date_line_are_exact(simd):
    found = dense.locate(np.array([90.0, -90, 0, 0]), np.array([33.0, 77, 180, -180]), 1)
    assert found[:3].T.tolist() == [[0, 0, 1], [0, 0, -1], [-1, 0, 0], [-1, 0, 0]]


@pytest.mark.skipif(
    (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"),
    reason="it sets the processor's flags through glibc's layout for x86-64",
)
def test_a_tree_grows_though_another_library_has_made_subnormals_zero():
    code = """
import ctypes, numpy as np
from pyoi._core import trees
libm, state = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
libm.fegetenv(state)
state[7] |= 0x8040
libm.fesetenv(state)
assert float("5e-324") * 1.0 == 0
points = np.minimum(np.arange(-20.0, 80), 0)[::-1, None]
print(points[trees.grow(points, 8, True).numbers[:16]].max())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert done.stdout.strip() == "-5.0", done.stderr
