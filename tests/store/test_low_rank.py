"""Stored draws keep their precision whatever they are like, and orderly ones take little room."""

import io

import h5py
import numpy as np
import pytest

from ghatlib.app.store.low_rank import compressed, restored
from ghatlib.app.store.netcdf import pack


def stored_and_read(rows):
    content = pack("", {}, {"rows": compressed(rows, 3e-4, 16, lambda plain: plain)})
    with h5py.File(io.BytesIO(content)) as file:
        return len(content), restored(file["rows"])


@pytest.mark.parametrize("draws", [1, 2, 5, 200])
def test_any_draws_come_back_within_the_error(draws):
    rng = np.random.default_rng(0)
    wild = np.exp(rng.normal(0, 150, (40, draws)))
    almost = wild[:1].copy()
    almost[0, -1] *= 2
    exact = [rng.poisson(3, (3, draws)), np.full((2, draws), 0.1), np.zeros((1, draws))]
    exact.append(wild[:2] * (np.arange(draws) > 0))
    for parts in ([wild, almost, wild[:5], np.outer([1, 2, 3, 4] * 9, wild[0])], [wild[:0]]):
        rows = np.vstack([*parts, *exact])
        found = stored_and_read(rows)[1]
        np.testing.assert_allclose(found, rows, rtol=3.0001e-4)
        assert np.array_equal(found[-8:], rows[-8:])


def test_orderly_draws_take_under_two_bits_a_value():
    start, rate = np.random.default_rng(0).normal(0, 0.3, (2, 1000))
    rows = np.exp(start - np.linspace(0, 30, 400)[:, None] * (0.5 + rate))
    size, found = stored_and_read(np.vstack([rows, rows]))
    assert size < rows.size / 4
    assert np.array_equal(found[:400], found[400:])
