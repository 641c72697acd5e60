"""Model 4 in heyoka's batch Taylor integrator, the fastest general solver that we know of.

It gets the lean equations of ``plain_model4``, with the fixed values compiled in. Its endemic start
and each year's rates are worked out before the clock starts, and it computes no likelihood.
"""

import heyoka
import numpy as np

import plain_model4 as plain

STATES, RATES = 15, 10


def taylor_job(model, thetas, **options):
    """A job that gives counts as (set, year, 4). With ``days=0`` it is only Python's overhead."""
    population, screened, _ = plain.zone_arrays(model)
    size = options.pop("batch")
    y = heyoka.make_vars(*(f"y{i}" for i in range(STATES)))
    system = list(zip(y, plain.slopes(y, [heyoka.par[i] for i in range(RATES)]), strict=True))
    solver = heyoka.taylor_adaptive_batch(system, np.zeros((STATES, size)), **options)
    state, pars = solver.state, solver.pars

    def batched(rows):
        return np.array(rows).reshape(len(rows), -1, size).transpose(1, 0, 2).copy()

    theta = thetas.T.copy()
    starts, mixing = (np.array(part).T for part in zip(*map(plain.start, thetas), strict=True))
    rates = [plain.year_rates(theta, mixing, 1998 + i) for i in range(len(population))]
    batched_rates = [batched(each) for each in rates]

    def job(days=365.0):
        now, counts = starts, []
        for i, people in enumerate(population):
            now, *active = plain.screen(tuple(now), theta, screened[i] / people)
            batches = batched(now)
            for batch, own in zip(batches, batched_rates[i], strict=True):
                state[:], pars[:] = batch, own
                solver.propagate_for(days)
                batch[:] = state
            now = batches.transpose(1, 0, 2).reshape(STATES, -1)
            eta, gamma = rates[i][:2]
            counts.append([*active, eta * now[13], (gamma - (1 - theta[5]) * theta[4]) * now[14]])
        return np.transpose(counts, (2, 0, 1)) * population[:, None]

    return job
