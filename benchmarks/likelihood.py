"""Likelihoods a second on one core. Run: python benchmarks/likelihood.py

Every solver runs the same posterior draws through 19 years. The error is the largest relative error
in a yearly count, against SciPy's LSODA at a tolerance of 1e-10. Equal accuracy is an error at most
twice ghatlib's, since holding the pupae constant already costs about as much as that. heyoka, if it
is installed, gets its fastest batch size, compact mode and fast-math setting, and then its fastest
tolerance at equal accuracy, and at an error under 1e-3. SciPy gets its loosest tolerance with an
error under 1e-3. Neither computes the likelihood.
"""

import itertools
import time
from functools import partial
from importlib.util import find_spec

import numba
import numpy as np

import ghatlib as gh
import plain_model4 as plain
from arithmetic import PEAK_OPERATIONS, count_operations, peak_job
from common import informative_model, show, use_one_core
from ghatlib.model.solver import advance, score
from ghatlib.reference import ReferenceModel

ACCURACY = 1e-3
SETS, PEER_SETS, CHECKED, TURNS = 4000, 512, 20, 40
PROJECTED_YEARS = 35
TARGETS_FROM_2017 = {
    "future_vc_start": 2017,
    "future_p_target_die": 0.052,
}  # a cut of 80% in a year


@numba.njit
def _scalar_runs(thetas, population, screened, observed):
    counts = np.empty((len(thetas), len(population), 4))
    total = 0.0
    for i in range(len(thetas)):
        total += plain.log_likelihood(thetas[i], population, screened, observed, counts[i])
    return counts, total


def least_seconds(jobs: dict, turns: int) -> dict:
    """Each job's least CPU time. They take turns, so that a busy spell falls on all alike."""
    least = dict.fromkeys(jobs, np.inf)
    for _, (name, job) in itertools.product(range(turns), jobs.items()):
        began = time.process_time()
        job()
        least[name] = min(least[name], time.process_time() - began)
    return least


def tuned_heyoka(model, thetas, error, bounds) -> list:
    """For each bound on the error, the name and job of the fastest set-up that meets it."""
    from taylor_peer import taylor_job

    def tried(title, setups):
        jobs = {i: taylor_job(model, thetas, **setup) for i, setup in enumerate(setups)}
        rows = [
            {**setups[i], "error": error(jobs[i]()), "µs": 1e6 * seconds / len(thetas)}
            for i, seconds in least_seconds(jobs, TURNS // 2).items()
        ]
        show(title, rows)
        return sorted(zip(rows, setups, jobs.values(), strict=True), key=lambda x: x[0]["µs"])

    choices = itertools.product((4, 8, 16, 32), (False, True), (False, True))
    setups = [{"batch": b, "compact_mode": c, "fast_math": f, "tol": 1e-5} for b, c, f in choices]
    best = tried("heyoka's settings", setups)[0][1]
    ranked = tried("heyoka's tolerances", [best | {"tol": 10.0**-k} for k in range(2, 9)])
    chosen = (next(each for each in ranked if each[0]["error"] <= bound) for bound in bounds)
    return [(f"batch {setup['batch']}, tol {setup['tol']:g}", job) for _, setup, job in chosen]


def compare_solvers(model, draws) -> None:
    thetas = np.ascontiguousarray(draws.to_numpy())
    population, screened, observed = plain.zone_arrays(model)

    def lsoda(rtol, sets=CHECKED):
        slow = (ReferenceModel(model, row, rtol) for _, row in draws[:sets].iterrows())
        return np.array([each.simulate(population, screened).to_numpy()[:, :4] for each in slow])

    exact = lsoda(1e-10)

    def error(counts):
        return float(np.abs(counts[:CHECKED] / exact - 1).max())

    ours = model.simulate(draws)[["active_1", "active_2", "passive_1", "passive_2"]]
    our_error = error(ours.to_dataarray().transpose("draw", "year", ...).values)
    rows = {"ghatlib": (partial(model.log_likelihood, draws), SETS, our_error)}

    if find_spec("heyoka"):
        tuned = tuned_heyoka(model, thetas[:PEER_SETS], error, (2 * our_error, ACCURACY))
        for rule, (name, job) in zip(("equal accuracy", "under 1e-3"), tuned, strict=True):
            rows[f"heyoka, {rule}: {name}"] = (job, PEER_SETS, error(job()))
        rows["heyoka's Python overhead, with no step"] = (
            partial(tuned[0][1], 0.0),
            PEER_SETS,
            None,
        )

    scalar = partial(_scalar_runs, thetas[:PEER_SETS], population, screened, observed)
    assert abs(scalar()[1] - model.log_likelihood(draws[:PEER_SETS]).sum()) / PEER_SETS < 0.05
    rows["scalar RK4, 24 steps a year"] = (scalar, PEER_SETS, error(scalar()[0]))
    rtol = next(rtol for rtol in 10.0 ** -np.arange(2, 9) if error(lsoda(rtol)) < ACCURACY)
    rows[f"SciPy LSODA, rtol {rtol:g}"] = (partial(lsoda, rtol, 1), 1, error(lsoda(rtol)))

    seconds = least_seconds({name: row[0] for name, row in rows.items()}, TURNS)
    table = [
        {"solver": name, "error": found, "µs": 1e6 * seconds[name] / sets}
        for name, (_, sets, found) in rows.items()
    ]
    show("Model 4 likelihoods", [row | {"ratio": row["µs"] / table[0]["µs"]} for row in table])


def share_of_peak(model, draws) -> None:
    batch, screened = model.prepare(dict(draws.items()))
    history = model.history
    people = np.full(PROJECTED_YEARS, history.population[-1])
    future = (people, 0.3 * people, 2017, model.run(batch, screened)[1])
    jobs = {
        "a likelihood": partial(
            score, batch, history.population, screened, history.observed, False
        ),
        "a projection": partial(advance, batch, *future),
        "a projection with targets": partial(
            advance, batch.with_inputs(TARGETS_FROM_2017), *future
        ),
    }
    operations = count_operations(list(jobs.values()))
    seconds = least_seconds(jobs | {"peak": peak_job}, TURNS)
    peak = PEAK_OPERATIONS / seconds["peak"]
    rows = [
        {
            "job": name,
            "µs": 1e6 * seconds[name] / SETS,
            "operations": count / SETS,
            "GFLOP/s": count / seconds[name] / 1e9,
            "% of peak": 100 * count / seconds[name] / peak,
        }
        for name, count in zip(jobs, operations, strict=True)
    ]
    show(f"The kernel, against a peak of {peak / 1e9:.1f} GFLOP/s", rows)


def other_variants(r0: np.ndarray) -> None:
    jobs = {}
    for variant, start in ((1, None), (4, None), (8, None), (8, 2015.5), (8, 1998)):
        targets = {"vc_start": start, "p_target_die": 0.075} if start else {}
        model = informative_model(variant, **targets)
        jobs[variant, start] = partial(model.log_likelihood, model.prior_medians() | {"R0": r0})
    rows = [
        {"model": variant, "targets from": str(start or ""), "µs": 1e6 * seconds / SETS}
        for (variant, start), seconds in least_seconds(jobs, TURNS // 4).items()
    ]
    show("Other variants", rows)


def main() -> None:
    use_one_core()
    model = informative_model()
    draws = gh.fit(model).draws(SETS)
    compare_solvers(model, draws)
    share_of_peak(model, draws)
    other_variants(draws["R0"].to_numpy())


if __name__ == "__main__":
    main()
