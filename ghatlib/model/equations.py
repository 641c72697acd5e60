"""The differential equations, once, for every variant and every use.

``p`` gives the inputs by name. Hosts are fractions of their own group and flies are per head of
the human population. Rates are per day.

Each equation x' = gain − loss · x is written as Euler's step of ``h`` days, which is what the
solver is built from: h · gain + (1 − h · loss) · x. With ``h`` first in each product, the compiler
works out the coefficients once for a run of steps.
"""

from typing import Any

from ghatlib.simd.plain import Real, Truth, inlined, minimum, multiply_add

LOW_ATTENDING, HIGH_ATTENDING, LOW_ABSENT, HIGH_ABSENT = 1, 2, 3, 4


@inlined
def group_share(p: Any, position: int, count: int) -> Real:
    """The share of people in a variant's group. The last group is whoever is left."""
    shares = (p.k1, p.k2, p.k3)
    if position < count - 1:
        return shares[position]
    rest = 0.0 * p.k1 + 1.0
    for earlier in range(position):
        rest = rest - shares[earlier]
    return abs(rest)  # rounding can leave an empty group just under zero


@inlined
def bite_weight(p: Any, groups: Any, position: int) -> Real:
    """w: the group's share of all bites, over its share of the people."""
    own, total = p.f_H, 0.0 * p.f_H
    for other in range(len(groups)):
        share = group_share(p, other, len(groups))
        high_risk = groups[other] == HIGH_ATTENDING or groups[other] == HIGH_ABSENT
        total = total + (p.r * share if high_risk else share)
        if high_risk and other == position:
            own = own * p.r
    return own / total


@inlined
def hosts_after(
    p: Any, hosts: tuple[Real, ...], exposure: Real, passive: tuple[Real, Real], h: Real
) -> tuple[tuple[Real, ...], Real]:
    """One group's E, I1, I2 and R, and its S before. ``exposure`` is h α m_eff w I_V."""
    exposed, stage_1, stage_2, recovering = hosts
    eta, gamma = passive
    susceptible = 1.0 - recovering - (stage_1 + stage_2) - exposed
    return (
        multiply_add(exposure, susceptible, (1.0 - h * (p.sigma_H + p.mu_H)) * exposed),
        h * p.sigma_H * exposed + (1.0 - h * (p.phi_H + p.mu_H + eta)) * stage_1,
        h * p.phi_H * stage_1 + (1.0 - h * (gamma + p.mu_H)) * stage_2,
        h * eta * stage_1 + h * gamma * stage_2 + (1.0 - h * (p.omega_H + p.mu_H)) * recovering,
    ), susceptible


@inlined
def has_skin(p: Any) -> Truth:
    """Whether there is infection in the skin alone, or self-cure."""
    return (p.p_blood < 1.0) | (p.omega_blood > 0.0)


@inlined
def with_skin(
    p: Any, after: tuple[Any, Real], hosts: tuple[Real, ...], skin: Real, exposure: Real, h: Real
) -> tuple[tuple[Real, ...], Real, Real]:
    """``hosts_after`` amended for infection in the skin alone, and then Is.

    A reconstruction after Aliee, Keeling and Rock 2021, not their own equations.
    """
    (exposed, stage_1, stage_2, recovering), susceptible = after
    to_skin = h * (1.0 - p.p_blood) * p.sigma_H * hosts[0]
    stage_1 = stage_1 - to_skin + h * p.theta_skin * skin - h * p.omega_blood * hosts[1]
    return (
        (exposed - exposure * skin, stage_1, stage_2, recovering),
        susceptible - skin,
        to_skin + (1.0 - h * (p.theta_skin + p.omega_skin + p.mu_H)) * skin,
    )


@inlined
def animals_after(p: Any, animals: tuple[Real, Real], exposure: Real, h: Real) -> tuple[Real, Real]:
    """E_A and I_A. ``exposure`` is h α m_eff (f_A / k_A) I_V."""
    exposed, infectious = animals
    return (
        exposure * (1.0 - exposed - infectious) + (1.0 - h * (p.sigma_A + p.mu_A)) * exposed,
        h * p.sigma_A * exposed + (1.0 - h * p.mu_A) * infectious,
    )


@inlined
def adult_flies(flies: tuple[Real, ...]) -> Real:
    """N_V."""
    return (flies[1] + flies[2]) + (flies[3] + flies[4]) + (flies[5] + flies[6])


@inlined
def flies_after(
    p: Any, flies: tuple[Real, ...], q: Real, rates: tuple[Real, Real], h: Real, kept: float
) -> tuple[Real, ...]:
    """P, S_V, G_V, E1, E2, E3 and I_V if ``kept`` is 1, and only their changes if it is 0.

    ``q`` is the chance that a first meal infects a fly. ``rates`` are α (1 − f_T), at which flies
    feed, and δ = μ_V + α f_T, at which they die.
    """
    pupae, unfed, fed, exposed_1, exposed_2, exposed_3, infectious = flies
    feeding, surviving = h * rates[0], kept - h * rates[1]
    incubation = h * 3.0 * p.sigma_V
    staying = surviving - incubation
    infected = feeding * q * (unfed + p.epsilon * fed)
    return (
        h * p.B_V * adult_flies(flies) + (kept - h * p.xi_V - h / p.K * pupae) * pupae,
        h * p.xi_V * p.p_pupate * pupae + (kept - h * (p.alpha + p.mu_V)) * unfed,
        feeding * unfed + surviving * fed - infected,
        infected + staying * exposed_1,
        incubation * exposed_1 + staying * exposed_2,
        incubation * exposed_2 + staying * exposed_3,
        incubation * exposed_3 + surviving * infectious,
    )


@inlined
def fly_changes(
    p: Any, flies: tuple[Real, ...], q: Real, feeding: Real, dying: Real
) -> tuple[Real, ...]:
    """The flies' rates of change."""
    return flies_after(p, flies, q, (feeding, dying), 1.0, 0.0)


@inlined
def dispersion_of(p: Real, noise: tuple[Real, Real]) -> Real:
    """ρ for a chance ``p``, with a swing in reporting that is in proportion to the count."""
    dispersion, reporting_cv = noise
    return dispersion + minimum(reporting_cv * reporting_cv * p, 0.5 * (1.0 - dispersion))
