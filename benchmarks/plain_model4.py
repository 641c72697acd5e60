"""Model 4 written the plain way, one parameter set at a time, as a baseline.

It is as lean as scalar code gets: the state is a tuple, pupae and unfed flies are constant, and
the fixed values are compiled in. It covers the benchmark zone: one round a year and no targets.
"""

import math

import numba
import numpy as np

MU_H, SIGMA_H, PHI, OMEGA, SENSITIVITY = 5.4795e-5, 0.0833, 0.0019, 0.006, 0.91
MU_V, INCUBATION, ALPHA, P_V, EPSILON, F_H = 0.03, 3 * 0.034, 0.333, 0.065, 0.05, 0.09
UNFED = MU_V / (ALPHA + MU_V)
_XI, _PUPAE = 1 / 27, MU_V * 27 / 0.75
SETTLED = UNFED * 111.09 * (0.0505 / _PUPAE - _XI) / _PUPAE  # flies balance at N_V = 1.00004
STEPS = 24

fast = numba.njit(fastmath=True, error_model="numpy")


def year_rates(theta, mixing, year):
    """What ``slopes`` needs, with all that is constant through a year worked out."""
    k1, w_low, w_high, biting = mixing
    progress = 1 / (1 + np.exp(-theta[10] * (year - theta[11])))
    eta, gamma = theta[3] * (1 + theta[8] * progress), theta[4] * (1 + theta[9] * progress)
    meals = ALPHA * P_V * k1 * w_low, ALPHA * P_V * (1 - k1) * w_high
    exits = PHI + eta + MU_H, gamma + MU_H
    return (eta, gamma, *exits, k1, 1 - k1, biting * w_low, biting * w_high, *meals)


def slopes(y, rates):
    """Also run by heyoka. The state is two groups' E, I1, I2, R; G, E1, E2, E3, I_V; ∫I1, ∫I2."""
    ea, a1, a2, ra, eb, b1, b2, rb, fed, e1, e2, e3, flies, _, _ = y
    eta, gamma, exit_1, exit_2, k1, k4, force_a, force_b, meals_a, meals_b = rates
    infected = (meals_a * (a1 + a2) + meals_b * (b1 + b2)) * (SETTLED + EPSILON * fed)
    return (
        force_a * flies * (1 - (a1 + a2 + ea + ra)) - (SIGMA_H + MU_H) * ea,
        SIGMA_H * ea - exit_1 * a1,
        PHI * a1 - exit_2 * a2,
        eta * a1 + gamma * a2 - (OMEGA + MU_H) * ra,
        force_b * flies * (1 - (b1 + b2 + eb + rb)) - (SIGMA_H + MU_H) * eb,
        SIGMA_H * eb - exit_1 * b1,
        PHI * b1 - exit_2 * b2,
        eta * b1 + gamma * b2 - (OMEGA + MU_H) * rb,
        ALPHA * SETTLED - infected - MU_V * fed,
        infected - (INCUBATION + MU_V) * e1,
        INCUBATION * e1 - (INCUBATION + MU_V) * e2,
        INCUBATION * e2 - (INCUBATION + MU_V) * e3,
        INCUBATION * e3 - MU_V * flies,
        k1 * a1 + k4 * b1,
        k1 * a2 + k4 * b2,
    )


def screen(y, theta, coverage):
    """Also run on arrays. A round: the new state, and the stage 1 and stage 2 reports per head."""
    k1, specificity = theta[2], theta[7]
    found = coverage / k1 * SENSITIVITY
    false = coverage * (1 - specificity) * (1 - y[0] - y[1] - y[2] - y[3])
    left = (y[0] * (1 - found), y[1] * (1 - found), y[2] * (1 - found))
    treated = (y[3] + found * (y[0] + y[1] + y[2]),)
    state = left + treated + y[4:13] + (0.0 * k1, 0.0 * k1)
    return state, k1 * found * y[1] + false, k1 * found * y[2]


_year_rates, _slopes, _screen = fast(year_rates), fast(slopes), fast(screen)


@fast
def _moved(y, k, h):
    return (
        y[0] + h * k[0], y[1] + h * k[1], y[2] + h * k[2], y[3] + h * k[3], y[4] + h * k[4],
        y[5] + h * k[5], y[6] + h * k[6], y[7] + h * k[7], y[8] + h * k[8], y[9] + h * k[9],
        y[10] + h * k[10], y[11] + h * k[11], y[12] + h * k[12], y[13] + h * k[13],
        y[14] + h * k[14],
    )  # fmt: skip


@fast
def _steady(flies, k1, w_low, w_high, biting, gamma):
    """The state that so many infectious flies keep up, and how many they lead to."""
    d0 = 1 / (SIGMA_H + MU_H)
    d1 = d0 * SIGMA_H / (PHI + MU_H)
    d2 = d1 * PHI / (gamma + MU_H)
    d3 = d2 * gamma / (OMEGA + MU_H)
    a = 1 / (1 / (biting * w_low * flies) + d0 + d1 + d2 + d3)
    b = 1 / (1 / (biting * w_high * flies) + d0 + d1 + d2 + d3)
    q = P_V * (k1 * w_low * a + (1 - k1) * w_high * b) * (d1 + d2)
    fed = ALPHA * (1 - q) * UNFED / (ALPHA * EPSILON * q + MU_V)
    e1 = ALPHA * q * (UNFED + EPSILON * fed) / (INCUBATION + MU_V)
    on = INCUBATION / (INCUBATION + MU_V)
    hosts = (a * d0, a * d1, a * d2, a * d3, b * d0, b * d1, b * d2, b * d3)
    return (
        *hosts,
        fed,
        e1,
        e1 * on,
        e1 * on * on,
        flies,
        0.0,
        0.0,
    ), e1 * on * on * INCUBATION / MU_V


@fast
def start(theta):
    """The endemic state, and k1, the two bite weights and α m_eff."""
    r0, r, k1, gamma = theta[0], theta[1], theta[2], theta[4] * theta[6]
    w_low = F_H / (k1 + r * (1 - k1))
    biting = r0**2 * 1e-20 / _steady(1e-20, k1, w_low, r * w_low, 1.0, gamma)[1]
    old, old_gap, flies = 0.0, 1 / r0**2 - 1, 1e-9
    while True:
        y, led_to = _steady(flies, k1, w_low, r * w_low, biting, gamma)
        gap = flies / led_to - 1
        if not abs(gap) > 1e-10:
            return y, (k1, w_low, r * w_low, biting)
        old, old_gap, flies = flies, gap, flies - gap * (flies - old) / (gap - old_gap)


@fast
def _route(seen, trials, stage_1, stage_2, rho):
    count, seen_1, seen_2, constant = seen
    size, total = 1 / rho - 1, stage_1 + stage_2
    a = size * total / trials
    rising = math.lgamma(a + count) - math.lgamma(a) - math.lgamma(size + trials)
    rising += math.lgamma(size - a + trials - count) - math.lgamma(size - a) + math.lgamma(size)
    return (
        constant + rising + seen_1 * math.log(stage_1 / total) + seen_2 * math.log(stage_2 / total)
    )


@fast
def log_likelihood(theta, population, screened, observed, counts):
    """Fills ``counts``, (year, 4). ``observed`` has zeros for years with no data."""
    y, mixing = start(theta)
    h, total = 365 / STEPS, 0.0
    for i in range(len(population)):
        people = population[i]
        y, active_1, active_2 = _screen(y, theta, screened[i] / people)
        rates = _year_rates(theta, mixing, 1998 + i)
        eta, gamma = rates[:2]
        for _ in range(STEPS):
            k1 = _slopes(y, rates)
            k2 = _slopes(_moved(y, k1, h / 2), rates)
            k3 = _slopes(_moved(y, k2, h / 2), rates)
            k4 = _slopes(_moved(y, k3, h), rates)
            y = _moved(y, _moved(_moved(k1, k4, 1.0), _moved(k2, k3, 1.0), 2.0), h / 6)
        row = counts[i]
        row[0], row[1] = active_1 * people, active_2 * people
        row[2], row[3] = eta * y[13] * people, (gamma - (1 - theta[5]) * theta[4]) * y[14] * people
        if observed[i, 0] > 0:
            total += _route(observed[i, :4], screened[i], row[0], row[1], 4e-4)
            total += _route(observed[i, 4:8], np.floor(people + 0.5), row[2], row[3], 2.8e-5)
    return total


def zone_arrays(model):
    history = model.history
    return history.population, history.screened()[0], np.nan_to_num(history.observed)
