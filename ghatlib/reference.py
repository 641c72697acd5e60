"""This is the model as the papers write it, in plain SciPy. Start reading here.

It is thousands of times slower than the compiled model, shares no code with it, and is what the
tests check it against. Rates are per day. People and animals are shares of their own group, and
flies are relative to their number before control.

To change an assumption, subclass ``ReferenceModel`` and replace a method. m_eff and the endemic
start are worked out from the right-hand side, so they follow.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import expit

from ghatlib.errors import InputError

if TYPE_CHECKING:
    from ghatlib import Model

Array = Any  # a number, or one for each group

# Groups 1 and 2 attend screening, and groups 2 and 4 are at high risk.
GROUPS = {1: [1], 2: [1, 2], 3: [1, 3], 4: [1, 4], 5: [1, 2, 3, 4]}
GROUPS |= {6: GROUPS[1], 7: GROUPS[4], 8: GROUPS[5]}  # the same, with animals
COUNTS = ["active_1", "active_2", "passive_1", "passive_2", "deaths", "new_infections"]
FIRST_YEAR, DAYS = 1998, 365

# What a model leaves out, at values that have no effect.
_ABSENT = {"r": 1, "k_A": 1, "f_A": 0, "d_steep": 1, "d_change": 0}
_ABSENT |= {"compliance": 1, "reporting_cv": 0, "passive_left": 1, "passive_fall_year": 0}
_INSTANT = 1e-9  # years


class ReferenceModel:
    """This is a slow, readable version of a ``Model``, for one set of parameters.

    The state is E, I1, I2 and R for each group; E_A and I_A; and P, S_V, G_V, E1, E2, E3 and I_V.

    Args:
        model: Gives the variant, the fixed values, any drift, and each year's people, screening
            and counted passive effort.
        parameters: A number for each of ``model.priors``.
        rtol: The solver's relative tolerance.

    Attributes:
        p: Every parameter, by its name in the settings.
        k: Each group's share of the people.
        w: Each group's bite weight.
        m_eff: The effective density of tsetse that gives ``p.R0``.

    Raises:
        InputError: If the model has another natural history than the papers', or interruptions.
    """

    def __init__(
        self, model: "Model", parameters: Mapping[str, Any] | None = None, rtol: float = 1e-8
    ) -> None:
        added = model.settings.natural_history
        changed = "Is" in model.natural_history.compartments or added.flows or added.compartments
        if changed or model.interruptions.stated().keys() - {"screening"}:
            raise InputError(
                f"{model.where}: the reference model has no skin infection or other natural "
                "history, and no interruptions of passive detection or targets. Leave them out."
            )
        given = {} if parameters is None else dict(parameters.items())
        inputs, screened = model.prepare(given)
        if len(inputs) > 1:
            raise InputError("parameters hold several sets. Give the reference model one.")
        values = _ABSENT | model.fixed | given | {"p_target_die": inputs["p_target_die"].item()}
        self.p = p = SimpleNamespace(**values)
        self.model, self.rtol = model, rtol
        self.population, self.screened = model.history.population, screened[0]
        self.drift = inputs.drift[0] if model.drift else np.ones(1)  # a factor on m_eff, by year

        groups = np.array(GROUPS[model.variant])
        shares = [values[f"k{i}"] for i in range(1, len(groups))]
        self.k = np.array([*shares, 1 - sum(shares)])
        self.attends = groups <= 2
        s = np.where(groups % 2 == 0, p.r, 1.0)
        self.w = p.f_H * s / (s @ self.k)
        self.m_eff = (p.R0 / self.spectral_radius(m_eff=1.0)) ** 2

    # The differential equations

    def people(self, y: Array, force: Array, eta: float, gamma: float) -> Array:
        """Return the rates of change of each group of people. ``force`` is α m_eff w I_V."""
        p, (E, I1, I2, R) = self.p, y
        S = 1 - E - I1 - I2 - R
        return [
            force * S - (p.sigma_H + p.mu_H) * E,
            p.sigma_H * E - (p.phi_H + eta + p.mu_H) * I1,
            p.phi_H * I1 - (gamma + p.mu_H) * I2,
            eta * I1 + gamma * I2 - (p.omega_H + p.mu_H) * R,
        ]

    def animals(self, y: Array, force: Array) -> Array:
        """Return the animals' rates of change. ``force`` is α m_eff (f_A / k_A) I_V."""
        p, (E_A, I_A) = self.p, y
        return [
            force * (1 - E_A - I_A) - (p.sigma_A + p.mu_A) * E_A,
            p.sigma_A * E_A - p.mu_A * I_A,
        ]

    def q(self, I1: Array, I2: Array, I_A: Array) -> Array:
        """Return the probability that a fly's first meal infects it."""
        return self.p.p_V * ((self.k * self.w) @ (I1 + I2) + self.p.f_A * I_A)

    def flies(self, y: Array, q: Array, f_T: float) -> Array:
        """Return the tsetse's rates of change. Targets kill a share ``f_T`` of those that hunt."""
        p, (P, S_V, G_V, E1, E2, E3, I_V) = self.p, y
        N_V = S_V + G_V + E1 + E2 + E3 + I_V
        feeding, delta = p.alpha * (1 - f_T), p.mu_V + p.alpha * f_T
        return [
            p.B_V * N_V - (p.xi_V + P / p.K) * P,
            p.xi_V * p.p_pupate * P - (p.alpha + p.mu_V) * S_V,
            feeding * ((1 - q) * S_V - p.epsilon * q * G_V) - delta * G_V,
            feeding * q * (S_V + p.epsilon * G_V) - (3 * p.sigma_V + delta) * E1,
            3 * p.sigma_V * E1 - (3 * p.sigma_V + delta) * E2,
            3 * p.sigma_V * E2 - (3 * p.sigma_V + delta) * E3,
            3 * p.sigma_V * E3 - delta * I_V,
        ]

    def right_hand_side(
        self, y: Array, m_eff: float, eta: float, gamma: float, f_T: float = 0.0
    ) -> Array:
        """Return the rates of change of the whole state."""
        people, animals, flies = self._parts(y)
        on_people, on_animals = self.forces(m_eff, I_V=flies[-1])
        q = self.q(I1=people[1], I2=people[2], I_A=animals[1])
        changes = self.people(people, on_people, eta, gamma)
        return np.concatenate(
            [*changes, self.animals(animals, on_animals), self.flies(flies, q, f_T)]
        )

    def forces(self, m_eff: float, I_V: Array) -> tuple[Array, Array]:
        """Return the forces of infection on each group of people, and on animals."""
        bites = self.p.alpha * m_eff * I_V
        return bites * self.w, bites * self.p.f_A / self.p.k_A

    # Interventions

    def passive_rates(self, time: float) -> tuple[float, float]:
        """Return the rates of detection in stage 1 (η) and exit from stage 2 (γ), from 1998 on."""
        p = self.p
        L = expit(p.d_steep * (time - p.d_change))
        eta, gamma = p.eta_post * (1 + p.eta_amp * L), p.gamma_post * (1 + p.gamma_amp * L)
        e, dying = self.passive_effort(int(time)), (1 - p.u) * p.gamma_post
        return e * eta, dying + e * (gamma - dying)

    def passive_effort(self, year: int) -> float:
        """Return a year's passive effort, from counted tests or else from the fitted fall.

        Passive effort is our addition. In the papers it is always 1.
        """
        p, known = self.p, self.model.history.effort
        if known.counted.any():
            return known.level[min(year - FIRST_YEAR, len(known.level) - 1)]
        since_midpoint = min(year, known.fall_until) - p.passive_fall_year
        return np.interp(since_midpoint, [-2, 2], [1, p.passive_left])

    def f_T(self, days: float) -> float:
        """Return the share of hunting flies that targets kill, ``days`` after they went up."""
        return self.p.p_target_die * expit(-25 / DAYS * (days - 127.75))

    def screen(self, people: Array, year: int, coverage: float) -> Array:
        """Apply one screening round to ``people``, and return the cases a head in each stage."""
        p = SimpleNamespace(**vars(self.p))
        for name, table in self.model.by_year.items():
            vars(p).update((name, table[since]) for since in sorted(table) if since <= year)
        sensitivity, specificity = p.sensitivity, p.specificity
        if year <= p.msf_until:
            sensitivity, specificity = p.msf_sensitivity, specificity * p.b_specificity
        if year >= p.perfect_spec_from:
            specificity = 1
        turnout = p.compliance * self.attends * coverage / (self.k @ self.attends)
        false = (1 - specificity) * (self.k * turnout) @ (1 - people.sum(axis=0))
        found = people[:3] * turnout * sensitivity
        people[:3] -= found
        people[3] += found.sum(axis=0)
        return found[1:] @ self.k + false * np.array([p.s1_given_fp, 1 - p.s1_given_fp])

    # Before 1998

    def spectral_radius(self, m_eff: float) -> float:
        """Return R0, the spectral radius of the next-generation matrix with nobody infected."""
        free = self._at_rest(m_eff, I_V=0.0)
        hosts, vectors = np.arange(len(free) - 7), np.arange(len(free) - 4, len(free))
        infected = np.r_[hosts, vectors]
        # An imaginary step differentiates without rounding error.
        steps = free + 1e-30j * np.eye(len(free))[infected]
        slopes = [self.right_hand_side(y, m_eff, *self._rates_before_1998()) for y in steps]
        jacobian = np.imag(slopes).T[infected] / 1e-30
        is_host = np.isin(infected, hosts)
        F = jacobian * (is_host[:, None] != is_host)  # every infection crosses between the two
        V = F - jacobian
        return np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()

    def endemic_state(self) -> Array:
        """Return the endemic equilibrium, found as the I_V that reproduces itself."""
        if self.p.R0 <= 1:
            return self._at_rest(self.m_eff, I_V=0.0)
        I_V = brentq(lambda x: self._at_rest(self.m_eff, x)[-1] / x - 1, 1e-14, 1, xtol=1e-20)
        return self._at_rest(self.m_eff, I_V)

    def _at_rest(self, m_eff: float, I_V: float) -> Array:
        """Return the steady state of the hosts under this I_V, and of the flies among them."""
        p, (on_people, on_animals) = self.p, self.forces(m_eff, I_V)
        rates = self._rates_before_1998()
        people = _rest_point(lambda y: self.people(y, on_people, *rates), (4, len(self.k)))
        animals = _rest_point(lambda y: self.animals(y, on_animals), (2,))
        q = self.q(people[1], people[2], animals[1])
        P = p.mu_V / (p.xi_V * p.p_pupate)  # which makes N_V = 1
        adults = _rest_point(lambda y: self.flies([P, *y], q, 0.0)[1:], (6,))
        return np.r_[people.ravel(), animals, P, adults]

    def _rates_before_1998(self) -> tuple[float, float]:
        return 0.0, self.p.b_gamma_pre * self.p.gamma_post

    def _parts(self, y: Array) -> tuple[Array, Array, Array]:
        """Return views of the state's people, as (compartment, group), animals and flies."""
        return y[:-9].reshape(4, -1), y[-9:-7], y[-7:]

    # From 1998

    def simulate(self, population: Array = None, screened: Array = None) -> pd.DataFrame:
        """Return the expected ``COUNTS`` by year from 1998, for the zone's years or those given."""
        population = self.population if population is None else np.asarray(population)
        screened = self.screened if screened is None else screened
        p, y = self.p, self.endemic_state()
        years = np.arange(FIRST_YEAR, FIRST_YEAR + len(population))
        deployments = np.arange(p.vc_start, min(p.vc_stop, years[-1] + 1), 1 / p.vc_per_year)
        shares = np.zeros((len(years), len(COUNTS)))
        for i, year in enumerate(years.tolist()):
            m_eff = self.m_eff * self.drift[min(i, len(self.drift) - 1)]
            coverage = screened[i] / population[i]
            rounds = int(coverage / p.capacity) + 1
            for start, stop in pairwise(np.linspace(year, year + 1, rounds + 1)):
                shares[i, :2] += self.screen(self._parts(y)[0], year, coverage / rounds)
                eta, gamma = self.passive_rates(start)  # held until the next round
                jumps = [
                    t for t in (*deployments, p.vc_stop) if start + _INSTANT < t < stop - _INSTANT
                ]
                for span in pairwise([start, *jumps, stop]):
                    y, (I1, I2, infections) = self._solve(y, span, deployments, m_eff, eta, gamma)
                    deaths = (1 - p.u) * p.gamma_post * I2
                    shares[i, 2:] += eta * I1, gamma * I2 - deaths, deaths, infections
        completeness = self.model.history.effort.completeness[: len(years), None]
        shares[: len(completeness), 2:4] *= completeness
        counts = np.maximum(shares, 1e-30) * population[:, None]
        return pd.DataFrame(counts, pd.Index(years, name="year"), COUNTS)

    def _solve(
        self, y: Array, span: tuple[float, float], deployments: Array, m_eff: float, *rates: float
    ) -> tuple[Array, Array]:
        """Return the state at the span's end, and the integrals of I1, I2 and new infections."""
        start, stop = span
        past = deployments[deployments <= start + _INSTANT]
        targets_up = len(past) and start < self.p.vc_stop - _INSTANT

        def slopes(day: float, state: Array) -> Array:
            people, _, flies = self._parts(state[:-3])
            f_T = self.f_T(day + (start - past[-1]) * DAYS) if targets_up else 0.0
            infections = self.forces(m_eff, flies[-1])[0] * (1 - people.sum(axis=0))
            counted = np.array([people[1], people[2], infections]) @ self.k
            changes = self.right_hand_side(state[:-3], m_eff, rates[0], rates[1], f_T)
            return np.concatenate([changes, counted])

        days, tolerances = (0, (stop - start) * DAYS), {"rtol": self.rtol, "atol": self.rtol * 1e-7}
        end = solve_ivp(slopes, days, np.r_[y, 0, 0, 0], "LSODA", **tolerances).y[:, -1]
        return end[:-3], end[-3:]

    # The data

    def log_likelihood(self, expected: pd.DataFrame | None = None) -> float:
        """Return the log-likelihood of the zone's counts.

        Give what ``simulate`` returned as ``expected``, to save running it again.
        """
        p, total = self.p, 0.0
        expected = self.simulate() if expected is None else expected
        for year, row in self.model.zone.table.loc[: self.model.until].iterrows():
            if (i := year - FIRST_YEAR) >= len(expected):
                break
            people, means = round(self.population[i]), expected.loc[year].to_numpy()
            total += self.log_chance(row["cases"], people, means[:4].sum(), p.disp_pass)
            for route, trials, by_stage, rho in (
                ("active", self.screened[i], means[:2], p.disp_act),
                ("passive", people, means[2:4], p.disp_pass),
            ):
                one, two, unknown = (row[f"{route}_{stage}"] for stage in (1, 2, "unknown"))
                total += self.log_chance(one + two + unknown, trials, by_stage.sum(), rho)
                if one + two > 0:
                    total += stats.binom.logpmf(one, one + two, by_stage[0] / by_stage.sum())
        return float(total)

    def log_chance(self, count: float, trials: float, mean: float, rho: float) -> float:
        """Return a count's beta-binomial log-probability with overdispersion ρ, or 0 if missing."""
        if np.isnan(count) or trials == 0:
            return 0.0
        share = mean / trials
        rho += min(self.p.reporting_cv**2 * share, (1 - rho) / 2)
        if rho == 0:
            return stats.binom.logpmf(count, trials, share)
        size = 1 / rho - 1
        return stats.betabinom.logpmf(count, trials, share * size, (1 - share) * size)


def _rest_point(changes: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """Return the state at which rates of change that are linear in it are all zero."""
    at_zero = np.ravel(changes(np.zeros(shape)))
    columns = [np.ravel(changes(unit.reshape(shape))) - at_zero for unit in np.eye(len(at_zero))]
    return np.linalg.solve(np.transpose(columns), -at_zero).reshape(shape)
