import numba
import numpy as np
import pytest
from scipy.special import gammaln

from ghatlib.simd.compiling import source_digest
from ghatlib.simd.elementary import log, log_rising
from ghatlib.simd.rows import rows_of
from ghatlib.simd.vector import WIDTH


@numba.njit
def _apply(x, n):
    results = np.empty((4, len(x)))
    a, b, blocks = rows_of(x), rows_of(n), len(x) // WIDTH
    out = rows_of(results)
    for i in range(blocks):
        out[i] = np.exp(log(a[i]))
        out[blocks + i] = log(a[i])
        out[2 * blocks + i] = np.log1p(a[i])
        out[3 * blocks + i] = log_rising(a[i], b[i])
    return results


def test_functions_on_lanes_match_the_libraries():
    rng = np.random.default_rng(0)
    x, n = 10 ** rng.uniform(-30, 24, 200 * WIDTH), rng.integers(0, 500, 200 * WIDTH) * 1.0
    same, logs, logs_1p, rising = _apply(x, n)
    np.testing.assert_allclose(same, x, rtol=1e-13)
    np.testing.assert_allclose(logs, np.log(x), rtol=1e-14, atol=1e-15)
    np.testing.assert_allclose(logs_1p, np.log1p(x), rtol=1e-14)
    products = [np.log(a + np.arange(b)).sum() for a, b in zip(x, n, strict=True)]
    np.testing.assert_allclose(rising, products, rtol=1e-12, atol=1e-9)
    many = np.full(WIDTH, 3e7)
    assert _apply(x[:WIDTH] * 0 + 0.5, many)[3, 0] == pytest.approx(
        gammaln(3e7 + 0.5) - gammaln(0.5), rel=1e-14
    )


@pytest.mark.parametrize("line", ["ghatlib.helper import f", "ghatlib import another, helper"])
def test_the_cache_key_sees_an_edit_in_an_imported_file(tmp_path, line):
    package = tmp_path / "ghatlib"
    package.mkdir()
    (package / "entry.py").write_text(f"from {line}\n")
    digests = set()
    for helper, unrelated in (("f = 1", "a"), ("f = 2", "a"), ("f = 2", "b")):
        (package / "helper.py").write_text(helper)
        (package / "unrelated.py").write_text(unrelated)
        digests.add(source_digest("ghatlib.entry", tmp_path))
    assert len(digests) == 2
