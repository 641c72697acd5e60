"""Define the groups of people and the flies' equations. Hosts follow their natural history.

``p`` gives the inputs by name. Hosts are fractions of their own group and flies are per head of
the human population. Rates are per day.

Each equation x' = gain − loss · x is written as Euler's step of ``h`` days, which is what the
solver is built from: h · gain + (1 − h · loss) · x. With ``h`` first in each product, the compiler
works out the coefficients once for a run of steps.
"""

from typing import Any

from ghatlib.simd.plain import Real, inlined, minimum

LOW_ATTENDING, HIGH_ATTENDING, LOW_ABSENT, HIGH_ABSENT = 1, 2, 3, 4


@inlined
def group_share(p: Any, position: int, count: int) -> Real:
    """Return the share of people in one of a variant's groups. The last group has the rest."""
    shares = (p.k1, p.k2, p.k3)
    if position < count - 1:
        return shares[position]
    rest = 0.0 * p.k1 + 1.0
    for earlier in range(position):
        rest = rest - shares[earlier]
    return abs(rest)  # rounding can leave an empty group just under zero


@inlined
def bite_weight(p: Any, groups: Any, position: int) -> Real:
    """Return w, the group's share of all bites divided by its share of the people."""
    own, total = p.f_H, 0.0 * p.f_H
    for other in range(len(groups)):
        share = group_share(p, other, len(groups))
        high_risk = groups[other] == HIGH_ATTENDING or groups[other] == HIGH_ABSENT
        total = total + (p.r * share if high_risk else share)
        if high_risk and other == position:
            own = own * p.r
    return own / total


@inlined
def share_and_weight(p: Any, groups: Any, position: int) -> tuple[Real, Real]:
    """Return a group's share of the people and its w. The animals come after the last group."""
    if position == len(groups):
        return p.k_A, p.f_A / p.k_A
    return group_share(p, position, len(groups)), bite_weight(p, groups, position)


@inlined
def adult_flies(flies: tuple[Real, ...]) -> Real:
    """Return N_V, the number of adult flies."""
    return (flies[1] + flies[2]) + (flies[3] + flies[4]) + (flies[5] + flies[6])


@inlined
def flies_after(
    p: Any, flies: tuple[Real, ...], q: Real, rates: tuple[Real, Real], h: Real, kept: float
) -> tuple[Real, ...]:
    """Return P, S_V, G_V, E1, E2, E3 and I_V after an Euler step of ``h`` days.

    ``kept`` is 1 for the new values, or 0 for only their changes. ``q`` is the probability that a
    first meal infects a fly. ``rates`` are α (1 − f_T), at which flies feed, and δ = μ_V + α f_T,
    at which they die.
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
    """Return the rate of change of each of the flies' compartments."""
    return flies_after(p, flies, q, (feeding, dying), 1.0, 0.0)


@inlined
def dispersion_of(p: Real, noise: tuple[Real, Real]) -> Real:
    """Return the overdispersion ρ at probability ``p``, with the part due to ``reporting_cv``.

    That part is a swing in reporting whose size is in proportion to the count.
    """
    dispersion, reporting_cv = noise
    return dispersion + minimum(reporting_cv * reporting_cv * p, 0.5 * (1.0 - dispersion))
