"""Least ESS a second on one core, and the cost of projecting. Run: python benchmarks/samplers.py

The least ESS is over the 12 parameters, bulk and tail. ghatlib's samplers pay for their warm-up.
The random walk pays for none: it starts in the posterior, knows its covariance, and runs wholly
in compiled code on the scalar kernel.
"""

import time

import numba
import numpy as np

import ghatlib as gh
import plain_model4 as plain
from common import best_seconds, informative_model, show, use_one_core
from ghatlib.inference.samplers.target import diagnose, worst_of
from ghatlib.settings.prior_kernels import constrain

SEEDS, SLOW_SEEDS = 20, 3
WALK_CHAINS, WALK_STEPS, WALK_THINNING = 4, 100_000, 25


@numba.njit
def _random_walk(point, steps, luck, space, zone):
    tables, shapes = space
    counts, level = np.empty((len(zone[0]), 4)), -np.inf
    kept, current = np.empty((len(steps) // WALK_THINNING, len(point))), point.copy()
    for i in range(len(steps)):
        proposal = point + steps[i]
        values, log_prior, log_jacobian = constrain(
            proposal.reshape(1, -1), tables, shapes, (0, 0, 0.0)
        )
        density = log_prior[0] + log_jacobian[0] + plain.log_likelihood(values[0], *zone, counts)
        if density + luck[i] > level:
            point, level, current = proposal, density, values[0]
        if i % WALK_THINNING == 0:
            kept[i // WALK_THINNING] = current
    return kept


def random_walk(
    fit: gh.Fit, seed: int, scale: float, steps: int = WALK_STEPS
) -> tuple[float, float]:
    rng, space = np.random.default_rng(seed), fit.model.space
    points = space.unconstrain(fit.draws(4000).to_numpy())
    root = np.linalg.cholesky(np.cov(points.T)) * scale / np.sqrt(points.shape[1])
    fixed = ((space._tables, space._shapes), plain.zone_arrays(fit.model))
    began, chains = time.perf_counter(), []
    for point in points[:WALK_CHAINS]:
        moves = rng.standard_normal((steps, len(point))) @ root.T
        chains.append(_random_walk(point.copy(), moves, rng.standard_exponential(steps), *fixed))
    seconds = time.perf_counter() - began
    return worst_of(diagnose(np.array(chains)))[1], seconds


def main() -> None:
    use_one_core()
    model = informative_model()
    fits = [gh.fit(model, seed=seed) for seed in range(SEEDS)]
    paper = [gh.fit(model, seed=seed, sampler="paper") for seed in range(SLOW_SEEDS)]
    random_walk(fits[0], 0, 2.38, steps=1000)
    runs = {
        "default": [(fit.min_ess, fit.seconds) for fit in fits],
        "paper": [(fit.min_ess, fit.seconds) for fit in paper],
    }
    for scale in (1.2, 1.7, 2.38):
        runs[f"random walk, scale {scale}"] = [random_walk(fits[0], s, scale) for s in range(2)]
    rows = []
    for name, results in runs.items():
        ess, seconds = np.mean(results, axis=0)
        rows.append({"sampler": name, "runs": len(results), "least ESS": ess, "seconds": seconds})
        rows[-1]["ESS a second"] = ess / seconds
        rows[-1]["the default is faster by"] = rows[0]["ESS a second"] * seconds / ess
    show("Samplers, Model 4", rows)

    rows = []
    for variant in range(1, 9):
        each = [gh.fit(informative_model(variant), seed=seed) for seed in range(3)]
        fitting = float(np.median([fit.seconds for fit in each]))
        projecting = best_seconds(lambda fit=each[0]: gh.project(fit).quantiles(), 3)
        rows.append(
            {
                "model": variant,
                "converged": f"{sum(fit.converged for fit in each)} of 3",
                "fit, s": fitting,
                "1,000 draws × 4 strategies to 2050, s": projecting,
                "ratio": projecting / fitting,
            }
        )
    show("Fitting and projecting", rows)


if __name__ == "__main__":
    main()
