"""The differential equations, once, for every variant and every use.

``p`` gives the inputs by name. Hosts are fractions of their own group and flies are per head of
the human population. Rates are per day.
"""

from typing import Any

from ghatlib.lanes.plain import Real, Truth, inlined, minimum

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
def host_changes(
    p: Any, hosts: tuple[Real, ...], force: Real, eta: Real, gamma: Real
) -> tuple[Real, ...]:
    """The rates of change of one group's E, I1, I2 and R, and then its flow into E."""
    exposed, stage_1, stage_2, recovering = hosts
    infections = force * (1.0 - (exposed + stage_1) - (stage_2 + recovering))
    return (
        infections - (p.sigma_H + p.mu_H) * exposed,
        p.sigma_H * exposed - (p.phi_H + p.mu_H + eta) * stage_1,
        p.phi_H * stage_1 - (gamma + p.mu_H) * stage_2,
        eta * stage_1 + gamma * stage_2 - (p.omega_H + p.mu_H) * recovering,
        infections,
    )


@inlined
def has_skin(p: Any) -> Truth:
    """Whether there is infection in the skin alone, or self-cure."""
    return (p.p_blood < 1.0) | (p.omega_blood > 0.0)


@inlined
def with_skin(
    p: Any, changes: tuple[Real, ...], hosts: tuple[Real, ...], skin: Real, force: Real
) -> tuple[tuple[Real, ...], Real]:
    """``host_changes`` amended for infection in the skin alone, and the rate of change of Is.

    A reconstruction after Aliee, Keeling and Rock 2021, not their own equations.
    """
    spared, to_skin = force * skin, (1.0 - p.p_blood) * p.sigma_H * hosts[0]
    stage_1 = changes[1] - to_skin + p.theta_skin * skin - p.omega_blood * hosts[1]
    return (
        (changes[0] - spared, stage_1, changes[2], changes[3], changes[4] - spared),
        to_skin - (p.theta_skin + p.omega_skin + p.mu_H) * skin,
    )


@inlined
def animal_changes(p: Any, exposed: Real, infectious: Real, force: Real) -> tuple[Real, Real]:
    """The rates of change of E_A and I_A."""
    return (
        force * (1.0 - exposed - infectious) - (p.sigma_A + p.mu_A) * exposed,
        p.sigma_A * exposed - p.mu_A * infectious,
    )


@inlined
def adult_flies(flies: tuple[Real, ...]) -> Real:
    """N_V."""
    return (flies[1] + flies[2]) + (flies[3] + flies[4]) + (flies[5] + flies[6])


@inlined
def fly_changes(
    p: Any, flies: tuple[Real, ...], q: Real, feeding: Real, dying: Real
) -> tuple[Real, ...]:
    """The rates of change of P, S_V, G_V, E1, E2, E3 and I_V.

    ``q`` is the chance that a first meal infects a fly, ``feeding`` is α (1 − f_T) and ``dying``
    is δ = μ_V + α f_T.
    """
    pupae, unfed, fed, exposed_1, exposed_2, exposed_3, infectious = flies
    incubation = 3.0 * p.sigma_V
    leaving = incubation + dying
    infected = feeding * q * (unfed + p.epsilon * fed)
    return (
        p.B_V * adult_flies(flies) - (p.xi_V + pupae / p.K) * pupae,
        p.xi_V * p.p_pupate * pupae - (p.alpha + p.mu_V) * unfed,
        feeding * unfed - infected - dying * fed,
        infected - leaving * exposed_1,
        incubation * exposed_1 - leaving * exposed_2,
        incubation * exposed_2 - leaving * exposed_3,
        incubation * exposed_3 - dying * infectious,
    )


@inlined
def dispersion_of(p: Real, noise: tuple[Real, Real]) -> Real:
    """ρ for a chance ``p``, with a swing in reporting that is in proportion to the count."""
    dispersion, reporting_cv = noise
    return dispersion + minimum(reporting_cv * reporting_cv * p, 0.5 * (1.0 - dispersion))
