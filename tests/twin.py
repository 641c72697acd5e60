"""A slow, plain twin of the compiled model: SciPy's solver, root finder and distributions.

It shares no code with the library. R0 comes from the next-generation matrix, not a closed form.
"""

from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

GROUPS = {1: [0], 2: [0, 1], 3: [0, 2], 4: [0, 3], 5: [0, 1, 2, 3]}
GROUPS |= {6: GROUPS[1], 7: GROUPS[4], 8: GROUPS[5]}
COUNTS = ["active_1", "active_2", "passive_1", "passive_2", "deaths", "new_infections"]
ABSENT = {"r": 1, "k_A": 1, "f_A": 0, "d_steep": 1, "d_change": 0, "p_target_die": 0}


class Twin:
    """The state is E, I1, I2, R by group; E_A, I_A; P, S, G, E1, E2, E3, I; three integrals."""

    def __init__(self, variant, values, rtol=1e-8):
        self.p = p = SimpleNamespace(**{**ABSENT, **values})
        self.rtol = rtol
        groups = np.array(GROUPS[variant])
        given = [values[f"k{i + 1}"] for i in range(len(groups) - 1)]
        self.k = np.array([*given, 1 - sum(given)])
        risk = np.where(groups % 2, p.r, 1.0)
        self.w = p.f_H * risk / (risk @ self.k)
        self.attends = groups < 2
        self.n = len(groups)
        self.m_eff = (p.R0 / self.spectral_radius()) ** 2

    def spectral_radius(self):
        """Of the next-generation matrix, with m_eff = 1."""
        p, n = self.p, self.n
        size = 3 * n + 6
        new, moves = np.zeros((size, size)), np.zeros((size, size))
        animal, fly = 3 * n, 3 * n + 2
        susceptible_flies = (p.mu_V + p.epsilon * p.alpha) / (p.alpha + p.mu_V)

        def chain(first, onward, death):
            for i, rate in enumerate(onward):
                moves[first + i, first + i] = -rate - death
                if i + 1 < len(onward):
                    moves[first + i + 1, first + i] = rate

        for g in range(n):
            chain(3 * g, [p.sigma_H, p.phi_H, p.b_gamma_pre * p.gamma_post], p.mu_H)
            new[3 * g, -1] = p.alpha * self.w[g]
            new[fly, 3 * g + 1 : 3 * g + 3] = self.k[g] * self.w[g]
        chain(animal, [p.sigma_A, 0], p.mu_A)
        chain(fly, [3 * p.sigma_V] * 3 + [0], p.mu_V)
        new[animal, -1] = p.alpha * p.f_A / p.k_A
        new[fly, animal + 1] = p.f_A
        new[fly] *= p.alpha * p.p_V * susceptible_flies
        return np.abs(np.linalg.eigvals(-new @ np.linalg.inv(moves))).max()

    def steady_state(self, I_V):
        p = self.p
        gamma = p.b_gamma_pre * p.gamma_post
        E = p.alpha * self.m_eff * self.w * I_V / (p.sigma_H + p.mu_H)
        I1 = p.sigma_H * E / (p.phi_H + p.mu_H)
        I2 = p.phi_H * I1 / (gamma + p.mu_H)
        hosts = np.array([E, I1, I2, gamma * I2 / (p.omega_H + p.mu_H)])
        hosts /= 1 + hosts.sum(axis=0)
        E_A = p.alpha * self.m_eff * p.f_A / p.k_A * I_V / (p.sigma_A + p.mu_A)
        animals = np.array([E_A, p.sigma_A * E_A / p.mu_A])
        animals /= 1 + animals.sum()
        q = p.p_V * (self.k * self.w @ (hosts[1] + hosts[2]) + p.f_A * animals[1])
        S = p.mu_V / (p.alpha + p.mu_V)
        G = p.alpha * (1 - q) * S / (p.alpha * p.epsilon * q + p.mu_V)
        sigma = 3 * p.sigma_V
        E_V = p.alpha * q * (S + p.epsilon * G) / sigma * (sigma / (sigma + p.mu_V)) ** np.r_[1:4]
        flies = [p.mu_V / (p.xi_V * p.p_pupate), S, G, *E_V, sigma * E_V[2] / p.mu_V]
        return np.r_[hosts.ravel(), animals, flies, 0, 0, 0]

    def slopes(self, day, y, eta, gamma, deployed):
        p, n = self.p, self.n
        E, I1, I2, R = y[: 4 * n].reshape(4, n)
        E_A, I_A, P, S, G, E1, E2, E3, I_V = y[4 * n : -3]
        f_T = 0.0
        if deployed is not None:
            f_T = p.p_target_die * (1 - 1 / (1 + np.exp(-25 / 365 * (day - deployed - 127.75))))
        infections = p.alpha * self.m_eff * self.w * I_V * (1 - E - I1 - I2 - R)
        force_A = p.alpha * self.m_eff * p.f_A / p.k_A * I_V
        q = p.p_V * (self.k * self.w @ (I1 + I2) + p.f_A * I_A)
        delta, sigma = p.mu_V + p.alpha * f_T, 3 * p.sigma_V
        rest = [
            force_A * (1 - E_A - I_A) - (p.sigma_A + p.mu_A) * E_A,
            p.sigma_A * E_A - p.mu_A * I_A,
            p.B_V * (S + G + E1 + E2 + E3 + I_V) - (p.xi_V + P / p.K) * P,
            p.xi_V * p.p_pupate * P - (p.alpha + p.mu_V) * S,
            p.alpha * (1 - f_T) * ((1 - q) * S - p.epsilon * q * G) - delta * G,
            p.alpha * (1 - f_T) * q * (S + p.epsilon * G) - (sigma + delta) * E1,
            sigma * E1 - (sigma + delta) * E2,
            sigma * E2 - (sigma + delta) * E3,
            sigma * E3 - delta * I_V,
            self.k @ I1,
            self.k @ I2,
            self.k @ infections,
        ]
        return np.concatenate(
            [
                infections - (p.sigma_H + p.mu_H) * E,
                p.sigma_H * E - (p.phi_H + eta + p.mu_H) * I1,
                p.phi_H * I1 - (gamma + p.mu_H) * I2,
                eta * I1 + gamma * I2 - (p.omega_H + p.mu_H) * R,
                rest,
            ]
        )

    def screen(self, y, year, coverage):
        p = self.p
        sensitivity, specificity = p.sensitivity, p.specificity
        if year <= p.msf_until:
            sensitivity, specificity = 0.95, specificity * p.b_specificity
        if year >= p.perfect_spec_from:
            specificity = 1
        hosts = y[: 4 * self.n].reshape(4, self.n)
        turnout = self.attends * coverage / (self.k @ self.attends)
        false = (1 - specificity) * (self.k * turnout) @ (1 - hosts.sum(axis=0))
        found = hosts[:3] * turnout * sensitivity
        hosts[:3] -= found
        hosts[3] += found.sum(axis=0)
        return found[1:] @ self.k + false * np.array([p.s1_given_fp, 1 - p.s1_given_fp])

    def run(self, population, screened):
        """The yearly COUNTS from 1998, as (year, count)."""
        p = self.p
        root = brentq(lambda x: self.steady_state(x)[-4] / x - 1, 1e-14, 1, xtol=1e-20)
        y = self.steady_state(root)
        end = 1998 + len(population)
        deployments = np.arange(p.vc_start, min(p.vc_stop, end), 1 / p.vc_per_year)
        counts = np.zeros((len(population), 6))
        for i, year in enumerate(range(1998, end)):
            coverage = screened[i] / population[i]
            rounds = int(coverage / p.capacity) + 1
            for start in year + np.arange(rounds) / rounds:
                counts[i, :2] += self.screen(y, year, coverage / rounds)
                L = 1 / (1 + np.exp(min(700, -p.d_steep * (start - p.d_change))))
                eta, gamma = p.eta_post * (1 + p.eta_amp * L), p.gamma_post * (1 + p.gamma_amp * L)
                stop = start + 1 / rounds
                jumps = [t for t in (*deployments, p.vc_stop) if start + 1e-9 < t < stop - 1e-9]
                y[-3:] = 0
                for a, b in zip([start, *jumps], [*jumps, stop], strict=True):
                    past = deployments[deployments <= a + 1e-9]
                    deployed = (past[-1] - a) * 365 if len(past) and a < p.vc_stop - 1e-9 else None
                    y = solve_ivp(
                        self.slopes,
                        (0, (b - a) * 365),
                        y,
                        "LSODA",
                        args=(eta, gamma, deployed),
                        rtol=self.rtol,
                        atol=self.rtol * 1e-7,
                    ).y[:, -1]
                deaths = (1 - p.u) * p.gamma_post * y[-2]
                counts[i, 2:] += eta * y[-3], gamma * y[-2] - deaths, deaths, y[-1]
        return np.maximum(counts, 1e-30) * np.asarray(population)[:, None]

    def log_likelihood(self, table, population, screened, counts):
        """``counts`` are what ``run`` gave."""
        total = 0.0
        for year, row in table.iterrows():
            i = year - 1998
            people = round(population[i])
            total += beta_binomial(row.cases, people, counts[i, :4].sum(), self.p.disp_pass)
            for route, trials, expected, rho in (
                ("active", screened[i], counts[i, :2], self.p.disp_act),
                ("passive", people, counts[i, 2:4], self.p.disp_pass),
            ):
                one, two, unknown = (row[f"{route}_{stage}"] for stage in (1, 2, "unknown"))
                total += beta_binomial(one + two + unknown, trials, expected.sum(), rho)
                if one + two > 0:
                    total += stats.binom.logpmf(one, one + two, expected[0] / expected.sum())
        return total


def beta_binomial(count, trials, expected, rho):
    if np.isnan(count) or trials == 0:
        return 0.0
    p = expected / trials
    if rho == 0:
        return stats.binom.logpmf(count, trials, p)
    return stats.betabinom.logpmf(count, trials, p * (1 / rho - 1), (1 - p) * (1 / rho - 1))
