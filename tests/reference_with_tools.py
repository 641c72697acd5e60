"""Slow versions of both models with today's strategies, sharing no code with the library.

One table of flows between compartments is either integrated by SciPy or leapt through day by
day. R0 comes from the next-generation matrix, and the endemic state from a root finder.
"""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

GROUPS = {1: [0], 2: [0, 1], 3: [0, 2], 4: [0, 3], 5: [0, 1, 2, 3]}
S, E, SKIN, I1, I2, R = range(6)
TOTALS = ["active_1", "active_2", "doses", "passive_1", "passive_2", "deaths", "new_infections"]
TOTALS += ["stage_1_years", "stage_2_years"]
OFF = {"r": 1, "p_blood": 1, "theta_skin": 0, "omega_skin": 0, "omega_blood": 0, "x_skin": 0}
OFF |= {"start": 9999, "mode": "village", "rapid": None, "lab": 1, "p_target_die": 0}
OFF |= {"closed": (), "half_closed": (), "deployments": (), "no_targets": ()}


class ReferenceWithTools:
    """People only, one round a year. ``rapid`` is a test's sensitivity and specificity."""

    def __init__(self, variant, values):
        self.p = p = SimpleNamespace(**{**OFF, **values})
        self.groups = np.array(GROUPS[variant])
        given = [values[f"k{i + 1}"] for i in range(len(self.groups) - 1)]
        self.k = np.array([*given, 1 - sum(given)])
        risk = np.where(self.groups % 2, p.r, 1.0)
        self.w = p.f_H * risk / (risk @ self.k)
        self.infectiousness = np.array([0, 0, p.x_skin, 1, 1, 0])
        leaving = -self.old_rates(0)[E:R, E:R]
        self.infectious_days = self.infectiousness[E:R] @ np.linalg.inv(leaving)[:, 0]
        to_flies = p.alpha * p.p_V * (p.mu_V + p.epsilon * p.alpha) / (p.alpha + p.mu_V)
        to_people = p.alpha * (3 * p.sigma_V / (3 * p.sigma_V + p.mu_V)) ** 3 / p.mu_V
        cycle = to_flies * to_people * self.infectious_days * (self.k @ self.w**2)
        self.m_eff = p.R0**2 / cycle

    def flows(self, force, eta, gamma, dying):
        """Each flow's source, target, rate and the total that counts it."""
        p = self.p
        return [
            (S, E, force, "new_infections"),
            (E, I1, p.p_blood * p.sigma_H, None),
            (E, SKIN, (1 - p.p_blood) * p.sigma_H, None),
            (SKIN, I1, p.theta_skin, None),
            (SKIN, S, p.omega_skin, None),
            (I1, S, p.omega_blood, None),
            (I1, I2, p.phi_H, None),
            (I1, R, eta, "passive_1"),
            (I2, R, gamma - dying, "passive_2"),
            (I2, R, dying, "deaths"),
            (R, S, p.omega_H, None),
            *((source, S, p.mu_H, None) for source in (E, SKIN, I1, I2, R)),
        ]

    def old_rates(self, force):
        matrix = np.zeros((6, 6))
        for source, target, rate, _ in self.flows(
            force, 0, self.p.b_gamma_pre * self.p.gamma_post, 0
        ):
            matrix[source, source] -= rate
            matrix[target, source] += rate
        return matrix

    def endemic(self):
        """People as shares of their group, (compartment, group), and the flies."""
        p = self.p

        def steady(I_V):
            people = []
            for w in self.w:
                matrix = self.old_rates(p.alpha * self.m_eff * w * I_V)
                matrix[S] = 1
                people.append(np.linalg.solve(matrix, np.eye(6)[S]))
            people = np.transpose(people)
            q = p.p_V * self.infectiousness @ people @ (self.k * self.w)
            unfed, sigma = p.mu_V / (p.alpha + p.mu_V), 3 * p.sigma_V
            fed = p.alpha * (1 - q) * unfed / (p.alpha * p.epsilon * q + p.mu_V)
            flow = p.alpha * q * (unfed + p.epsilon * fed)
            exposed = flow / sigma * (sigma / (sigma + p.mu_V)) ** np.r_[1:4]
            pupae = p.mu_V / (p.xi_V * p.p_pupate)
            return people, np.r_[pupae, unfed, fed, exposed, sigma * exposed[2] / p.mu_V]

        return steady(brentq(lambda x: steady(x)[1][-1] / x - 1, 1e-9, 1, xtol=1e-20))

    def fly_slopes(self, flies, q, time):
        p, (P, unfed, fed, E1, E2, E3, I_V) = self.p, flies
        past, f_T = [t for t in p.deployments if t <= time], 0
        if past and int(time) not in p.no_targets:
            f_T = p.p_target_die / (1 + np.exp(25 * (time - past[-1] - 0.35)))
        feeding, dying, sigma = p.alpha * (1 - f_T), p.mu_V + p.alpha * f_T, 3 * p.sigma_V
        infected = feeding * q * (unfed + p.epsilon * fed)
        return np.array(
            [
                p.B_V * flies[1:].sum(axis=0) - (p.xi_V + P / p.K) * P,
                p.xi_V * p.p_pupate * P - (p.alpha + p.mu_V) * unfed,
                feeding * unfed - infected - dying * fed,
                infected - (sigma + dying) * E1,
                sigma * E1 - (sigma + dying) * E2,
                sigma * E2 - (sigma + dying) * E3,
                sigma * E3 - dying * I_V,
            ]
        )

    def passive(self, year):
        p = self.p
        dying, gain = (1 - p.u) * p.gamma_post, 1 / (1 + np.exp(-p.d_steep * (year - p.d_change)))
        if year in p.closed:
            return 0, dying, dying
        if year in p.half_closed:
            return 0, p.b_gamma_pre * p.gamma_post, dying
        return p.eta_post * (1 + p.eta_amp * gain), p.gamma_post * (1 + p.gamma_amp * gain), dying

    def turnout(self, year, c):
        mode, attends = self.p.mode if year >= self.p.start else "village", self.groups < 2
        if mode == "door_to_door":
            return np.full(len(self.k), c)
        k4 = self.k @ (self.groups == 3) if mode == "high_risk_first" else 0
        turnout = attends * max((c - k4) / (self.k @ attends), 0)
        return np.where(self.groups == 3, min(c / k4, 1), turnout) if k4 else turnout

    def screen(self, people, year, coverage, thin):
        """``people`` are numbers, (compartment, group, run). ``thin`` takes a share of them."""
        p, turnout = self.p, self.turnout(year, coverage)[:, None]
        rapid = p.rapid if year >= p.start else None
        false_rate = 1 - (1 if year >= p.perfect_spec_from else p.specificity)
        chances = np.array([0, 1, bool(rapid), 1, 1, 0]) * (rapid[0] if rapid else p.sensitivity)
        treated = thin(people, chances[:, None, None] * turnout)
        if rapid:
            wrongly = thin(people[S], turnout * (1 - rapid[1]))
            false, doses = thin(wrongly, false_rate / (1 - rapid[1])), treated.sum(0) + wrongly
        else:
            false, doses = thin(people[S], turnout * false_rate), 0 * people[S]
        people -= treated
        people[R] += treated.sum(axis=0)
        one, two = thin(treated[[I1, I2]], p.lab if rapid else 1)
        return np.array([one + false, two, doses]).sum(axis=1)

    def changes(self, people, flies, size, year, time, count):
        """A day's change in people, flies and TOTALS. ``count`` makes events of their mean."""
        p, change = self.p, np.zeros_like(people)
        totals = dict.fromkeys(TOTALS[3:], 0 * flies[0])
        force = p.alpha * self.m_eff * self.w[:, None] * flies[6]
        for source, target, rate, name in self.flows(force, *self.passive(year)):
            moved = count(rate * people[source], people[source] + change[source])
            change[source] -= moved
            change[target] += moved
            if name:
                totals[name] = moved.sum(axis=0)
        totals["stage_1_years"], totals["stage_2_years"] = people[[I1, I2]].sum(axis=1) / 365
        q = p.p_V * np.einsum("c,g,cgr->r", self.infectiousness, self.w, people) / size
        return change, self.fly_slopes(flies, q, time), np.array(list(totals.values()))

    def solve(self, coverage):
        """The TOTALS per head, as (year from 1998, total)."""
        people, flies = self.endemic()
        people, rows = (people * self.k)[..., None], []

        def slopes(day, y, year, half):
            time = half + np.clip(day / 365, 1e-9, 0.5 - 1e-9)
            state = y[: people.size].reshape(people.shape), y[people.size : -6, None]
            parts = self.changes(*state, 1, year, time, lambda mean, _: mean)
            return np.concatenate([part.ravel() for part in parts])

        for year, c in enumerate(coverage, 1998):
            found = self.screen(people, year, c, np.multiply)[:, 0]
            y = np.r_[people.ravel(), flies, np.zeros(6)]
            for half in (year, year + 0.5):
                options = {"args": (year, half), "rtol": 1e-6, "atol": 1e-13}
                y = solve_ivp(slopes, (0, 182.5), y, "LSODA", **options).y[:, -1]
            people, flies = y[: people.size].reshape(people.shape), y[people.size : -6]
            rows.append(np.r_[found, y[-6:]])
        return np.array(rows)

    def leap(self, coverage, size, runs, rng):
        """The TOTALS over all the years, as (total, run)."""
        shares, flies = self.endemic()
        sizes = np.round(self.k * size).astype(int)
        people = rng.multinomial(sizes, shares.T, (runs, len(sizes))).T.copy()
        flies, totals = np.repeat(flies[:, None], runs, axis=1), np.zeros((len(TOTALS), runs))

        def count(mean, most):
            return np.minimum(rng.poisson(mean), most)

        for year, c in enumerate(coverage, 1998):
            totals[:3] += self.screen(people, year, c, rng.binomial)
            for day in range(365):
                change = self.changes(people, flies, size, year, year + (day + 0.5) / 365, count)
                people, flies = people + change[0], flies + change[1]
                totals[3:] += change[2]
        return totals
