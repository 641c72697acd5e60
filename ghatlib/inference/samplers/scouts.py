"""A search for a narrow mode, which tempering is apt to lose before its height counts."""

import numpy as np

from ghatlib.inference.samplers.target import Target
from ghatlib.inference.samplers.tempering import first_cloud
from ghatlib.inference.samplers.walkers import Cloud

_SURVEYED, _SCOUTS, _STEPS = 1024, 24, 64
_FIRST_STRIDE = 0.1  # of the base's spread


def highest_point(target: Target, rng: np.random.Generator) -> Cloud:
    """Climb from the points that lie furthest from any higher one, and give the best summit."""
    from scipy.spatial.distance import cdist

    cloud = first_cloud(target, rng, _SURVEYED)
    spread, height = cloud.points.std(axis=0), cloud.base + cloud.factor
    gaps = cdist(cloud.points / spread, cloud.points / spread, "sqeuclidean")
    isolation = np.where(height > height[:, None], gaps, np.inf).min(axis=1)
    # Far out in the base every point is isolated, so the usual gap there is allowed for.
    isolation /= np.partition(gaps, 4, axis=1)[:, 4] + 1e-12
    scouts = cloud.take(np.argsort(-isolation)[:_SCOUTS])
    strides = np.full((len(scouts.points), 1), _FIRST_STRIDE)
    for _ in range(_STEPS):
        tried = scouts.points + strides * spread * rng.standard_normal(scouts.points.shape)
        found = Cloud(tried, *target.evaluate(tried))
        higher = found.base + found.factor > scouts.base + scouts.factor
        for own, new in zip(scouts, found, strict=True):
            own[higher] = new[higher]
        strides[:, 0] *= np.where(higher, 1.4, 0.9)
    return scouts.take(np.argmax(scouts.base + scouts.factor, keepdims=True))
