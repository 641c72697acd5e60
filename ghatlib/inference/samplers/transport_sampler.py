"""The default sampler runs independent chains side by side, in coordinates straightened in warm-up.

Chains start from independent warm-ups, and one from the highest point that a separate search
finds, so that R-hat can see a mode that some of them lost.

Whenever the transport is refitted, the draws so far become warm-up. So all the draws that are
kept come from one fixed Metropolis-Hastings kernel, which leaves the target exactly invariant.
"""

from dataclasses import dataclass

import numpy as np

from ghatlib.inference.samplers.target import (
    MAX_RHAT,
    MIN_ESS,
    Chains,
    Streams,
    Target,
    diagnose,
    funnel_of,
    gelman_rubin,
    worst_of,
)
from ghatlib.inference.samplers.transport import Transport, fit_transport
from ghatlib.inference.samplers.walkers import Cloud, Noise, walk
from ghatlib.inference.samplers.warm_up import highest_point, refine, sequential_monte_carlo
from ghatlib.messages.message import message

CHAINS, WARM_UPS = 16, 2
MAX_PROPOSALS = 8_000_000

_MOVES = 2  # in a round: a step and a jump
_STRIDES = (0.3, 0.85)  # drawn afresh for each step, so that some suit any corner of the target
_SHORT_STRIDES, _ENOUGH_STEPS = (0.08, 0.6), 0.5  # if under this share of burn-in's steps succeed
_PARTICLES = 512  # in each warm-up
_BURN_IN = 20
_FIRST_ROUNDS = 300
_ROUNDS_AT_ONCE = 500
_FITTED_POINTS = 8000
_BATCHES = 8
_PLANNED_ESS = 1.5 * MIN_ESS  # with so many chains, R-hat asks for more than the ESS rule does
_ROUNDS_A_PAIR = 2  # of parameters: about what a good transport needs
_OUTGROWN = 3  # refit when the run would have to be this many times as long as planned


@dataclass
class _Run:
    """A run holds the chains' paths under one transport, thinned as they grow to bound memory."""

    target: Target
    transport: Transport
    cloud: Cloud
    generators: list[np.random.Generator]
    each: int  # draws that a chain keeps

    def __post_init__(self) -> None:
        self.path = np.empty((0, *self.cloud.points.shape))
        self.rounds, self.thinning, self.strides = 0, 1, _STRIDES
        if self._walk(_BURN_IN)[1][0] < _ENOUGH_STEPS:
            self.strides = _SHORT_STRIDES

    def _walk(self, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        size = self.path.shape[2]
        own = [Noise.draw(rng, (rounds, 1, _MOVES), size) for rng in self.generators]
        noise = Noise(*(np.concatenate(part, axis=1) for part in zip(*own, strict=True)))
        low, high = np.log(self.strides)
        log_strides = [rng.uniform(low, high, (rounds, 1)) for rng in self.generators]
        strides = np.exp(np.hstack(log_strides))
        return walk(self.target, self.transport, self.cloud, noise, strides)

    def extend(self, rounds: int) -> None:
        for done in range(0, rounds, _ROUNDS_AT_ONCE):
            path, _ = self._walk(min(_ROUNDS_AT_ONCE, rounds - done))
            first = -self.rounds % self.thinning
            self.path = np.concatenate([self.path, path[first :: self.thinning]])
            self.rounds += len(path)
            if len(self.path) > 16 * self.each:
                self.path, self.thinning = self.path[::2], 2 * self.thinning

    def points(self, each: int) -> np.ndarray:
        """Return ``each`` evenly spaced points of every chain in turn, as (point, coordinate)."""
        spaced = self.path[np.linspace(0, len(self.path) - 1, each).astype(int)]
        return spaced.swapaxes(0, 1).reshape(-1, self.path.shape[2])

    def rough_ess(self) -> float:
        """Return a cheap estimate of the least ESS, by batch means, to decide how long to run."""
        whole = self.path[len(self.path) % _BATCHES :]
        means = whole.reshape(_BATCHES, -1, *self.path.shape[1:]).mean(axis=1)
        ratio = self.path.var(axis=(0, 1)) / (means.var(axis=(0, 1)) + 1e-300)
        return max(1.0, _BATCHES * CHAINS * float(ratio.min()))


def _plain_rhat(values: np.ndarray) -> float:
    """Return the largest split R-hat, without rank normalisation.

    It takes a fiftieth of the time of ``diagnose``, which nearly always fails if this does.
    """
    length = values.shape[1] // 2
    halves = values[:, : 2 * length].reshape(-1, length, values.shape[2])
    return gelman_rubin(halves.swapaxes(0, 1))


def _warm_up(target: Target, streams: Streams) -> tuple[Cloud, np.ndarray]:
    """Return the chains' starting points, and the particles of every warm-up."""
    rng = streams("starts")
    generators = (streams(f"warm-up {k}") for k in range(WARM_UPS))
    warm_ups = [sequential_monte_carlo(target, own, _PARTICLES) for own in generators]
    starts = [each.take(rng.choice(_PARTICLES, CHAINS // WARM_UPS, False)) for each in warm_ups]
    summit = highest_point(target, streams("scouts"))  # the name keys the stream
    if summit.base + summit.factor > max((each.base + each.factor).max() for each in warm_ups):
        starts = [summit, starts[0].take(np.arange(1, CHAINS // WARM_UPS)), *starts[1:]]
    cloud = Cloud(*map(np.concatenate, zip(*starts, strict=True)))
    return cloud, np.vstack([each.points for each in warm_ups])


def sample(
    target: Target, streams: Streams, draws: int, max_proposals: int = MAX_PROPOSALS
) -> Chains:
    """Return chains with ``draws`` draws in all, once they converge or the cap is reached."""
    rng = streams("warm-up")
    generators = [streams(f"chain {number}") for number in range(CHAINS)]
    cloud, particles = _warm_up(target, streams)
    pool, weights, worth = refine(target, particles, rng)
    each, rounds_left = -(-draws // CHAINS), max_proposals // (CHAINS * _MOVES)
    planned = max(_FIRST_ROUNDS, each, _ROUNDS_A_PAIR * pool.shape[1] ** 2)
    while True:
        rounds = min(max(_FIRST_ROUNDS, each, planned // 2), max(rounds_left, each))
        transport = fit_transport(pool, weights, worth, funnel_of(target))
        run = _Run(target, transport, cloud, generators, each)
        while True:
            run.extend(rounds)
            rounds_left -= rounds
            rough_ess = run.rough_ess()
            shortfall = _PLANNED_ESS / rough_ess
            if shortfall < 1 or rounds_left <= 0:
                values = target.values(run.points(each)).reshape(CHAINS, each, -1)
                rhat, ess = _plain_rhat(values), rough_ess
                if rhat <= MAX_RHAT:
                    rhat, ess = worst_of(diagnostics := diagnose(values))
                    if rhat <= MAX_RHAT and ess >= MIN_ESS:
                        return Chains(values, True, (), diagnostics)
                if rounds_left <= 0:
                    return Chains(values, False, (message("proposal_cap", count=max_proposals),))
                shortfall = max(MIN_ESS / (ess + 1), (rhat - 1) / (MAX_RHAT - 1))
            if shortfall * run.rounds > _OUTGROWN * planned and rounds_left > 2 * run.rounds:
                break
            more = np.clip(1.1 * shortfall - 1, 0.25, 2) * run.rounds
            rounds = min(int(more), rounds_left)

        # Old and new points count for their worth, but the new at least equally.
        share = max(0.5, rough_ess / (rough_ess + worth))
        fresh = run.points(min(len(run.path), _FITTED_POINTS // 2 // CHAINS))
        old = rng.choice(len(pool), len(fresh), p=weights)
        pool, worth = np.vstack([pool[old], fresh]), min(worth + rough_ess, _FITTED_POINTS)
        weights = np.repeat([1 - share, share], len(fresh)) / len(fresh)
        planned = max(int(1.6 * planned), run.rounds // 2)
