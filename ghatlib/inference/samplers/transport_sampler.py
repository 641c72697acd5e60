"""The default sampler: independent chains side by side, in coordinates straightened in warm-up.

Whenever the transport is refitted, the draws so far become warm-up. So all the draws that are
kept come from one fixed Metropolis-Hastings kernel, which leaves the target exactly invariant.
"""

import numpy as np

from ghatlib.inference.samplers.diagnostics import MAX_RHAT, MIN_ESS, diagnose, worst_of
from ghatlib.inference.samplers.target import Chains, Streams, Target
from ghatlib.inference.samplers.tempering import temper
from ghatlib.inference.samplers.transport import Transport, fit_transport
from ghatlib.inference.samplers.walkers import Cloud, Noise, walk

CHAINS = 16
MAX_PROPOSALS = 8_000_000

_MOVES = 2  # in a round: a step and a jump
_STRIDES = (0.1, 0.8)  # drawn afresh for each step, so that some suit any corner of the target
_PARTICLES = 1024
_BURN_IN = 20
_FIRST_ROUNDS = 300
_ROUNDS_AT_ONCE = 500
_FITTED_POINTS = 8000
_BATCHES = 8
_PLANNED_ESS = 1.5 * MIN_ESS  # with so many chains, R-hat asks for more than the ESS rule does
_WORTH_REFITTING = 2.5  # when the run would have to be this many times longer
_OUTGROWN = 5  # or is already this many times as long as planned


class _Run:
    """The chains' paths under one transport, thinned as they grow so that memory is bounded."""

    def __init__(
        self,
        target: Target,
        transport: Transport,
        cloud: Cloud,
        generators: list[np.random.Generator],
        each: int,
    ) -> None:
        self.target, self.transport, self.cloud = target, transport, cloud
        self.generators, self.each = generators, each
        self.path = np.empty((0, *cloud.points.shape))
        self.rounds, self.thinning = 0, 1
        self._walk(_BURN_IN)

    def _walk(self, rounds: int) -> np.ndarray:
        size = self.path.shape[2]
        own = [Noise.draw(rng, (rounds, 1, _MOVES), size) for rng in self.generators]
        noise = Noise(*(np.concatenate(part, axis=1) for part in zip(*own, strict=True)))
        low, high = np.log(_STRIDES)
        log_strides = [rng.uniform(low, high, (rounds, 1)) for rng in self.generators]
        strides = np.exp(np.hstack(log_strides))
        return walk(self.target, self.transport, self.cloud, noise, strides)[0]

    def extend(self, rounds: int) -> None:
        for done in range(0, rounds, _ROUNDS_AT_ONCE):
            path = self._walk(min(_ROUNDS_AT_ONCE, rounds - done))
            first = -self.rounds % self.thinning
            self.path = np.concatenate([self.path, path[first :: self.thinning]])
            self.rounds += len(path)
            if len(self.path) > 16 * self.each:
                self.path, self.thinning = self.path[::2], 2 * self.thinning

    def points(self, each: int) -> np.ndarray:
        """Evenly spaced points of each chain in turn, as (point, coordinate)."""
        spaced = self.path[np.linspace(0, len(self.path) - 1, each).astype(int)]
        return spaced.swapaxes(0, 1).reshape(-1, self.path.shape[2])

    def rough_ess(self) -> float:
        """By batch means: cheap, and only for planning."""
        whole = self.path[len(self.path) % _BATCHES :]
        means = whole.reshape(_BATCHES, -1, *self.path.shape[1:]).mean(axis=1)
        ratio = self.path.var(axis=(0, 1)) / (means.var(axis=(0, 1)) + 1e-300)
        return max(1.0, _BATCHES * CHAINS * float(ratio.min()))


def sample(
    target: Target, streams: Streams, draws: int, max_proposals: int = MAX_PROPOSALS
) -> Chains:
    """Sample until every parameter has converged in ``draws`` kept draws, or the cap is reached."""
    rng = streams("warm-up")
    generators = [streams(f"chain {number}") for number in range(CHAINS)]
    particles = temper(target, rng, _PARTICLES)
    cloud = particles.take(rng.choice(_PARTICLES, CHAINS, replace=False))
    pool, worth = particles.points, _PARTICLES / 2
    each, rounds_left = -(-draws // CHAINS), max_proposals // (CHAINS * _MOVES)
    planned = max(_FIRST_ROUNDS, each)
    while True:
        rounds = planned
        run = _Run(target, fit_transport(pool, np.ones(len(pool)), worth), cloud, generators, each)
        while True:
            run.extend(rounds)
            rounds_left -= rounds
            rough_ess = run.rough_ess()
            shortfall = _PLANNED_ESS / rough_ess
            if shortfall < 1 or rounds_left <= 0:
                values = target.values(run.points(each)).reshape(CHAINS, each, -1)
                rhat, ess = worst_of(diagnose(values))
                if rhat <= MAX_RHAT and ess >= MIN_ESS:
                    return Chains(values, converged=True)
                if rounds_left <= 0:
                    return Chains(values, False, (f"hit the cap of {max_proposals:,} proposals",))
                shortfall = max(MIN_ESS / (ess + 1), (rhat - 1) / (MAX_RHAT - 1))
            poor = shortfall > _WORTH_REFITTING or run.rounds > _OUTGROWN * planned
            if poor and rounds_left > 2 * run.rounds:
                break
            more = np.clip(1.1 * shortfall - 1, 0.25, 2) * run.rounds
            rounds = min(int(more), rounds_left)

        # Old and new points count for their worth, but the new at least equally.
        share = max(0.5, rough_ess / (rough_ess + worth))
        fresh = run.points(min(len(run.path), int(_FITTED_POINTS * share) // CHAINS))
        old = pool[rng.integers(len(pool), size=int(len(fresh) * (1 - share) / share))]
        pool, worth = np.vstack([old, fresh]), min(worth + rough_ess, _FITTED_POINTS)
        planned = max(int(1.6 * planned), run.rounds // 2)
