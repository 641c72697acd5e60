"""Work out m_eff from R0, and the endemic equilibrium before 1998."""

from typing import Any

from ghatlib.model import layout
from ghatlib.simd.plain import Real, Truth, any_of, inlined, maximum, subroutine, where
from ghatlib.simd.rows import Rows, rows_from
from ghatlib.simd.tracing import call
from ghatlib.simd.vector import spread


@inlined
def _pupae_at_start(p: Any) -> Real:
    return p.mu_V / (p.xi_V * p.p_pupate)


@inlined
def _pupae_when_settled(p: Any) -> Real:
    return p.K * (p.B_V / _pupae_at_start(p) - p.xi_V)


@inlined
def flies_drift(p: Any) -> Truth:
    """Return whether the flies' births and deaths fail to balance at N_V = 1 without targets."""
    return abs(_pupae_when_settled(p) / _pupae_at_start(p) - 1.0) > 1e-4


@subroutine
def _cycle(p: Rows, hosts: tuple[Rows, int, Any], m_eff: Real, infectious: Real, y: Rows) -> Real:
    """Fill ``y`` with the steady state that these infectious flies would keep up.

    Return the number of infectious flies that each one then gives rise to. With no infectious flies
    that number is R0².
    """
    work, count, courses = hosts
    meals_per_fly = spread(0.0)  # the share of meals that are on infectious hosts, over I_V
    for h in range(count):
        kind = (len(courses) - 1) * (h == count - 1)
        rates, all_days = rows_from(work, layout.WORK_RATES + kind * layout.RATE_ROWS), spread(0.0)
        for c in range(courses[kind].count):
            all_days += rates[layout.DAYS_IN + c]
        force = p.alpha * m_eff * work[layout.WEIGHTS + h]
        flow = force / (1.0 + force * infectious * all_days)
        bites = work[layout.SHARES + h] * work[layout.WEIGHTS + h]
        meals_per_fly += bites * flow * rates[layout.INFECTIOUS_DAYS]
        held = rows_from(y, layout.HOSTS + courses[0].count * h)
        for c in range(courses[kind].count):
            held[c] = flow * infectious * rates[layout.DAYS_IN + c]

    q = p.p_V * meals_per_fly * infectious
    incubation = 3.0 * p.sigma_V
    onward = incubation / (incubation + p.mu_V)
    y[layout.S_V] = p.mu_V / (p.alpha + p.mu_V)
    y[layout.G_V] = p.alpha * (1.0 - q) * y[layout.S_V] / (p.alpha * p.epsilon * q + p.mu_V)
    infected_per_fly = p.alpha * p.p_V * meals_per_fly * (y[layout.S_V] + p.epsilon * y[layout.G_V])
    y[layout.E1_V] = infected_per_fly * infectious / (incubation + p.mu_V)
    y[layout.E2_V] = y[layout.E1_V] * onward
    y[layout.E3_V] = y[layout.E2_V] * onward
    y[layout.I_V] = infectious
    return infected_per_fly * onward * onward * onward / p.mu_V


@subroutine
def start_endemic(p: Rows, hosts: tuple[Rows, int, Any], y: Rows) -> None:
    """Put the state of 1 January 1998 in ``y``. With R0 at or under 1 nobody is infected."""
    rates = rows_from(hosts[0], layout.WORK_RATES)
    rates[layout.ETA], rates[layout.GAMMA] = spread(0.0), p.b_gamma_pre * p.gamma_post
    call(hosts[2][0].fill_days, p, rates, 1)
    m_eff = p.R0 * p.R0 / _cycle(p, hosts, spread(1.0), spread(0.0), y)

    # 1 / cycle − 1 rises and is concave in I_V, so secants from zero close in on its root.
    previous, previous_gap = spread(0.0), 1.0 / (p.R0 * p.R0) - 1.0
    infectious = where(p.R0 > 1.0, 1e-10, 0.0)
    for _ in range(100):
        gap = 1.0 / _cycle(p, hosts, m_eff, infectious, y) - 1.0
        moving = (abs(gap) > 1e-13) & (abs(gap - previous_gap) > 0.0) & (p.R0 > 1.0)
        if not any_of(moving):
            break
        secant = infectious - gap * (infectious - previous) / (gap - previous_gap)
        previous, previous_gap = infectious, gap
        infectious = where(moving, maximum(secant, 0.0), infectious)

    # The published rates balance at N_V = 1.00004. Starting P and S_V there makes them constant
    # until targets come, which spares the solver its fastest rate.
    y[layout.PUPAE] = where(flies_drift(p), _pupae_at_start(p), _pupae_when_settled(p))
    y[layout.S_V] *= y[layout.PUPAE] / _pupae_at_start(p)
    y[layout.M_EFF] = m_eff
