"""Aliee 2020's daily tau-leap, vectorised over realisations in NumPy.

It is the readable version of the compiled stochastic model, and the baseline of its benchmark. It
covers people without targets, one round a year, and takes one Euler step a day for the flies.
"""

import numpy as np

from ghatlib.model.equations import bite_weight, fly_changes
from ghatlib.model.interventions import passive_rates
from ghatlib.model.layout import HOSTS, M_EFF
from ghatlib.model.solver import advance, group_shares


def tau_leap(batch, population, coverage, years, realisations, rng):
    """For each realisation from 1998: its new infections, and when its last one ended (or inf)."""
    p, groups = batch.records()[0], batch.variant.groups
    (state,) = advance(batch, np.empty(0), np.empty(0))[1]
    shares = group_shares(batch)[0]
    weights = np.array([bite_weight(p, groups, g) for g in range(len(groups))])
    attends = np.array(groups) <= 2
    found = (coverage / shares[attends].sum() * p.sensitivity * attends)[:, None]

    fractions = state[HOSTS:].reshape(-1, 4)[: len(groups)]
    fractions = np.column_stack([1 - fractions.sum(axis=1), fractions])
    sizes = np.round(shares * population).astype(int)
    people = rng.multinomial(sizes, fractions, (realisations, len(groups))).T.copy()
    flies = np.repeat(state[:7, None], realisations, axis=1)
    infections, last = np.zeros(realisations), np.full(realisations, 1998.0)
    running = np.arange(realisations)

    for year in range(1998, 1998 + years):
        s, e, i1, i2, r = people
        eta, gamma = passive_rates(p, year)
        for stage in (e, i1, i2):
            treated = rng.binomial(stage, found)
            stage -= treated
            r += treated
        events = [(e, i1, p.sigma_H), (i1, i2, p.phi_H), (i1, r, eta), (i2, r, gamma)]
        events += [(r, s, p.omega_H), *((source, s, p.mu_H) for source in (e, i1, i2, r))]
        new, latest = infections[running], last[running]
        for day in range(1, 366):
            latest[(e + i1 + i2).any(axis=0)] = year + day / 365
            q = p.p_V / population * (weights @ (i1 + i2))
            force = p.alpha * state[M_EFF] * weights[:, None] * flies[6]
            today = [*events, (s, e, force)]
            drawn = [rng.poisson(rate * source) for source, _, rate in today]
            for (source, _, _), count in zip(today, drawn, strict=True):
                source -= np.minimum(count, source, out=count)
            for (_, target, _), count in zip(today, drawn, strict=True):
                target += count
            new += drawn[-1].sum(axis=0)
            flies += fly_changes(p, tuple(flies), q, p.alpha, p.mu_V)
        infections[running], last[running] = new, latest

        to_come = p.alpha * state[M_EFF] * (weights @ sizes) * flies[3:].sum(axis=0) / p.mu_V
        going = people[1:4].any(axis=(0, 1)) | (to_come > 1e-6)
        running, people, flies = running[going], people[..., going].copy(), flies[:, going].copy()
        if not len(running):
            break
    last[running] = np.inf
    return infections, last
