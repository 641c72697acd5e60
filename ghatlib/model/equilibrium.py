"""m_eff from R0, and the endemic state before 1998."""

from typing import Any

from ghatlib.model.equations import bite_weight, group_share
from ghatlib.model.layout import (
    E1_V,
    E2_V,
    E3_V,
    E_A,
    G_V,
    HOSTS,
    I_A,
    I_V,
    M_EFF,
    PUPAE,
    S_V,
    SKIN,
)
from ghatlib.simd.plain import TINY, Real, Truth, any_of, inlined, maximum, subroutine, where
from ghatlib.simd.rows import Rows
from ghatlib.simd.vector import spread


@inlined
def _pupae_at_start(p: Any) -> Real:
    return p.mu_V / (p.xi_V * p.p_pupate)


@inlined
def _pupae_when_settled(p: Any) -> Real:
    return p.K * (p.B_V / _pupae_at_start(p) - p.xi_V)


@inlined
def flies_drift(p: Any) -> Truth:
    """Whether births and deaths of flies fail to balance at N_V = 1, even without targets."""
    return abs(_pupae_when_settled(p) / _pupae_at_start(p) - 1.0) > 1e-4


@inlined
def days_per_infection(p: Any) -> tuple[tuple[Real, ...], Real]:
    """Before 1998: the mean days in E, I1, I2, R and Is, and T, the infectious days."""
    gamma = p.b_gamma_pre * p.gamma_post
    exposed = 1.0 / (p.sigma_H + p.mu_H)
    onward = exposed * p.sigma_H
    skin = onward * (1.0 - p.p_blood) / maximum(p.theta_skin + p.omega_skin + p.mu_H, TINY)
    stage_1 = (onward * p.p_blood + p.theta_skin * skin) / (p.phi_H + p.mu_H + p.omega_blood)
    stage_2 = stage_1 * p.phi_H / (gamma + p.mu_H)
    recovering = stage_2 * gamma / (p.omega_H + p.mu_H)
    return (exposed, stage_1, stage_2, recovering, skin), stage_1 + stage_2 + p.x_skin * skin


@subroutine
def _cycle(p: Rows, groups: Any, animals: bool, m_eff: Real, infectious: Real, y: Rows) -> Real:
    """Fill ``y`` with the steady state that these infectious flies would keep up.

    Returns how many infectious flies each one then leads to, which at zero is R0².
    """
    days, infectious_days = days_per_infection(p)
    all_days = days[0] + days[1] + days[2] + days[3] + days[4]
    biting = p.alpha * m_eff

    meals_per_fly = spread(0.0)  # the share of meals that are on infectious hosts, over I_V
    for g in range(len(groups)):
        weight = bite_weight(p, groups, g)
        force = biting * weight
        flow = force / (1.0 + force * infectious * all_days)
        meals_per_fly += group_share(p, g, len(groups)) * weight * flow * infectious_days
        for stage in range(4):
            y[HOSTS + 4 * g + stage] = flow * infectious * days[stage]
        y[SKIN + g] = flow * infectious * days[4]
    if animals:
        animal_exposed = 1.0 / (p.sigma_A + p.mu_A)
        animal_infectious = animal_exposed * p.sigma_A / p.mu_A
        force = biting * p.f_A / p.k_A
        flow = force / (1.0 + force * infectious * (animal_exposed + animal_infectious))
        meals_per_fly += p.f_A * flow * animal_infectious
        y[E_A] = flow * infectious * animal_exposed
        y[I_A] = flow * infectious * animal_infectious

    q = p.p_V * meals_per_fly * infectious
    incubation = 3.0 * p.sigma_V
    onward = incubation / (incubation + p.mu_V)
    y[S_V] = p.mu_V / (p.alpha + p.mu_V)
    y[G_V] = p.alpha * (1.0 - q) * y[S_V] / (p.alpha * p.epsilon * q + p.mu_V)
    infected_per_fly = p.alpha * p.p_V * meals_per_fly * (y[S_V] + p.epsilon * y[G_V])
    y[E1_V] = infected_per_fly * infectious / (incubation + p.mu_V)
    y[E2_V] = y[E1_V] * onward
    y[E3_V] = y[E2_V] * onward
    y[I_V] = infectious
    return infected_per_fly * onward * onward * onward / p.mu_V


@subroutine
def start_endemic(p: Rows, groups: Any, animals: bool, y: Rows) -> None:
    """Put the state of 1 January 1998 in ``y``. With R0 at or under 1 nobody is infected."""
    m_eff = p.R0 * p.R0 / _cycle(p, groups, animals, spread(1.0), spread(0.0), y)

    # 1 / cycle − 1 rises and is concave in I_V, so secants from zero close in on its root.
    previous, previous_gap = spread(0.0), 1.0 / (p.R0 * p.R0) - 1.0
    infectious = where(p.R0 > 1.0, 1e-10, 0.0)
    for _ in range(100):
        gap = 1.0 / _cycle(p, groups, animals, m_eff, infectious, y) - 1.0
        moving = (abs(gap) > 1e-13) & (abs(gap - previous_gap) > 0.0) & (p.R0 > 1.0)
        if not any_of(moving):
            break
        secant = infectious - gap * (infectious - previous) / (gap - previous_gap)
        previous, previous_gap = infectious, gap
        infectious = where(moving, maximum(secant, 0.0), infectious)

    # The published rates balance at N_V = 1.00004. Starting P and S_V there makes them constant
    # until targets come, which spares the solver its fastest rate.
    y[PUPAE] = where(flies_drift(p), _pupae_at_start(p), _pupae_when_settled(p))
    y[S_V] *= y[PUPAE] / _pupae_at_start(p)
    y[M_EFF] = m_eff
