"""Likelihoods a second on one core. Run: python benchmarks/likelihood.py

Every solver runs the same posterior draws through 19 years. SciPy and diffrax get their cheapest
setting that keeps yearly counts within 1e-3, and are timed without the likelihood's own cost;
diffrax is also handed its endemic start.
"""

import numba
import numpy as np

import ghatlib as gh
import plain_model4 as plain
from common import best_seconds, informative_model, show, use_one_core
from twin import Twin

ACCURACY = 1e-3
SETS, CHECKED, TURNS = 4000, 20, 8


@numba.njit
def _scalar_runs(thetas, population, screened, observed):
    counts = np.empty((len(thetas), len(population), 4))
    total = 0.0
    for i in range(len(thetas)):
        total += plain.log_likelihood(thetas[i], population, screened, observed, counts[i])
    return counts, total


def diffrax_runs(model, thetas, solver_name, steps):
    """A job that solves every set at once, in fixed steps, which batch better than adaptive."""
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    population, screened, _ = plain.zone_arrays(model)
    term = diffrax.ODETerm(lambda t, y, rates: jnp.stack(plain.slopes(tuple(y), rates)))
    solver = getattr(diffrax, solver_name)()

    def run(theta, start, mixing):
        def year(y, inputs):
            time, coverage = inputs
            y, *active = plain.screen(tuple(y), theta, coverage)
            progress = jax.nn.sigmoid(theta[10] * (time - theta[11]))
            eta, gamma = theta[3] * (1 + theta[8] * progress), theta[4] * (1 + theta[9] * progress)
            rates = (*mixing, eta, gamma)
            y = diffrax.diffeqsolve(term, solver, 0, 365.0, 365 / steps, jnp.stack(y), rates).ys[0]
            reported = gamma - (1 - theta[5]) * theta[4]
            return y, jnp.stack([*active, eta * y[13], reported * y[14]])

        years = (1998.0 + np.arange(len(population)), screened / population)
        return jax.lax.scan(year, start, years)[1] * population[:, None]

    # The sets lie along the last axis, so that XLA's loops over them use vector instructions.
    starts, mixings = (np.array(part).T for part in zip(*map(plain.start, thetas), strict=True))
    batched = jax.jit(jax.vmap(run, in_axes=1))
    return lambda: np.asarray(batched(thetas.T, starts, mixings))


def main() -> None:
    use_one_core()
    model = informative_model()
    draws = gh.fit(model).draws(SETS)
    thetas = np.ascontiguousarray(draws.to_numpy())
    population, screened, observed = plain.zone_arrays(model)

    def lsoda(rtol):
        twins = (Twin(4, model.fixed | dict(row), rtol) for _, row in draws[:CHECKED].iterrows())
        return np.array([twin.run(population, screened)[:, :4] for twin in twins])

    exact = lsoda(1e-10)

    def error(counts):
        return float(np.abs(counts[:CHECKED] / exact - 1).max())

    jobs = []

    def row(name, job, sets, counts):
        jobs.append((job, sets))
        return {"solver": name, "error": error(counts), "µs": np.inf}

    ours = model.simulate(draws)[["active_1", "active_2", "passive_1", "passive_2"]]
    ours = ours.to_dataarray().transpose("draw", "year", ...).values
    rows = [row("ghatlib", lambda: model.log_likelihood(draws), SETS, ours)]

    def scalar():
        return _scalar_runs(thetas, population, screened, observed)

    assert abs(scalar()[1] - model.log_likelihood(draws).sum()) / SETS < 0.05
    rows.append(row("scalar RK4, 24 steps a year", scalar, SETS, scalar()[0]))

    for solver in ("Bosh3", "Tsit5"):
        for steps in (16, 20, 24, 32, 48):
            job = diffrax_runs(model, thetas[:1024], solver, steps)
            if error(job()) < ACCURACY:
                rows.append(row(f"diffrax {solver}, {steps} steps a year", job, 1024, job()))
                break

    rtol = next(rtol for rtol in 10.0 ** -np.arange(2, 9) if error(lsoda(rtol)) < ACCURACY)
    rows.append(row(f"SciPy LSODA, rtol {rtol:g}", lambda: lsoda(rtol), CHECKED, lsoda(rtol)))
    for _ in range(TURNS):  # in turns, so that a busy spell falls on every solver alike
        for each, (job, sets) in zip(rows, jobs, strict=True):
            each["µs"] = min(each["µs"], 1e6 * best_seconds(job, 1) / sets)
    for each in rows:
        each["a second"] = 1e6 / each["µs"]
        each["ghatlib is faster by"] = each["µs"] / rows[0]["µs"]
    show("Model 4 likelihoods", rows)

    rows = []
    for variant, start in ((1, None), (4, None), (8, None), (8, 2015.5), (8, 1998)):
        other = informative_model(
            variant, **({"vc_start": start, "p_target_die": 0.075} if start else {})
        )
        sets = other.prior_medians() | {"R0": draws["R0"].to_numpy()}
        seconds = best_seconds(lambda other=other, sets=sets: other.log_likelihood(sets))
        rows.append(
            {"model": variant, "targets from": str(start or ""), "µs": 1e6 * seconds / SETS}
        )
    show("Other variants", rows)


if __name__ == "__main__":
    main()
