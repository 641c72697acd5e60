"""This is the three-phase adaptive Metropolis-Hastings random walk of Crump et al. 2021.

Two chains move the parameters on their own scales. The paper keeps its starting variances in a
separate file; here the first phase starts from the priors' spreads and hands on its own.
"""

import math

import numpy as np

from ghatlib.inference.samplers.target import Chains, NoStartError, Streams, Target, gelman_rubin
from ghatlib.messages.message import message
from ghatlib.simd.compiling import compiled

CHAINS = 2
MAX_ADAPTIVE_STEPS = 100_000
MAX_THINNING = 200  # past this the paper flags a fit, and samples on
_LAST_THINNING = 600  # our limit on that

_TRANSIENT_STEPS = 500
_SINGLE_SITE_RATE, _JOINT_RATE = 0.44, 0.234
_WINDOW, _CHECK_EVERY = 2000, 100
_KEPT_EACH, _WANTED_ESS = 1000, 1000
# Most proposals are refused, so several are scored at once. The chain is the same for any number.
_AHEAD = 4

_State = tuple[np.ndarray, ...]


@compiled
def _propose(state: _State, chain: int, step: int, normal: np.ndarray, out: np.ndarray) -> None:
    position, _, _, scatter, initial, scale = state
    size = position.shape[1]
    root = np.zeros((size, size))
    seen = step - 1
    length = 2.38 / math.sqrt(size) * (scale[chain] if step % 2 else 1.0)
    for i in range(size):
        out[i] = position[chain, i]
        for j in range(i + 1):  # the Cholesky factor of the paper's equation 6
            entry = seen / max(seen - 1, 1) * scatter[chain, i, j] / (seen + 10)
            entry += 10 / (seen + 10) * initial[chain, i] if i == j else 0.0
            for k in range(j):
                entry -= root[i, k] * root[j, k]
            root[i, j] = math.sqrt(max(entry, 1e-300)) if i == j else entry / root[j, j]
            out[i] += length * root[i, j] * normal[j]


@compiled
def _adapt(state: _State, chain: int, step: int, accepted: bool) -> None:
    position, _, mean, scatter, _, scale = state
    if step % 2:
        gain = 1 + 50 / (50 + step)
        scale[chain] *= gain if accepted else gain ** (_JOINT_RATE / (_JOINT_RATE - 1))
    x = position[chain]
    for i in range(len(x)):
        for j in range(i + 1):
            product = (x[i] - mean[chain, i]) * (x[j] - mean[chain, j])
            scatter[chain, i, j] += product * (step - 1) / step
    for i in range(len(x)):
        mean[chain, i] += (x[i] - mean[chain, i]) / step


@compiled
def _look_ahead(
    state: _State, first: int, done: np.ndarray, normal: np.ndarray, ahead: int
) -> np.ndarray:
    """Return each chain's next proposals if all were rejected, as (chain and step, parameter)."""
    position, level, mean, scatter, initial, scale = state
    refused = (position, level, mean.copy(), scatter.copy(), initial, scale.copy())
    proposals = np.empty((len(done) * ahead, position.shape[1]))
    for chain in range(len(done)):
        for k in range(ahead):
            i = min(done[chain] + k, len(normal) - 1)  # any past the end are not used
            _propose(refused, chain, first + i, normal[i, chain], proposals[chain * ahead + k])
            _adapt(refused, chain, first + i, False)
    return proposals


@compiled
def _follow(
    state: _State,
    first: int,
    done: np.ndarray,
    proposals: np.ndarray,
    density: np.ndarray,
    luck: np.ndarray,
    path: np.ndarray,
) -> bool:
    """Take each chain's steps up to its first acceptance, and return whether any steps are left."""
    position, level = state[0], state[1]
    ahead, left = len(proposals) // len(done), False
    for chain in range(len(done)):
        for row in range(chain * ahead, chain * ahead + min(ahead, len(path) - done[chain])):
            i = done[chain]
            accepted = density[row] + luck[i, chain] > level[chain]
            for j in range(position.shape[1]):
                if accepted:
                    position[chain, j] = proposals[row, j]
                path[i, chain, j] = position[chain, j]
            _adapt(state, chain, first + i, accepted)
            done[chain] += 1
            if accepted:
                level[chain] = density[row]
                break
        left |= done[chain] < len(path)
    return left


class _Walk:
    """A walk runs the transient phase and then holds the chains, whose proposal keeps adapting."""

    def __init__(self, target: Target, streams: Streams, transient_steps: int) -> None:
        self.target, self.step = target, 0
        self.generators = [streams(f"chain {number}") for number in range(CHAINS)]
        candidates = target.values(target.start(streams("warm-up"), 1000))
        density = target.log_density(candidates)
        usable = np.flatnonzero(density > -np.inf)[:CHAINS]
        if len(usable) < CHAINS:
            raise NoStartError
        position, level = candidates[usable], density[usable]
        spreads = np.tile(candidates.std(axis=0), (CHAINS, 1))
        for _ in range(transient_steps):
            normal, luck = self._noise(position.shape[1], 1)
            for i in range(position.shape[1]):
                proposal = position.copy()
                proposal[:, i] += spreads[:, i] * normal[i, :, 0]
                density = target.log_density(proposal)
                accepted = density + luck[i] > level
                position[accepted], level[accepted] = proposal[accepted], density[accepted]
                shrink = 2 ** (_SINGLE_SITE_RATE / (_SINGLE_SITE_RATE - 1))
                spreads[:, i] *= np.where(accepted, 2, shrink)
        scatter = np.zeros((*position.shape, position.shape[1]))
        self.state = (position, level, position.copy(), scatter, spreads**2, np.ones(CHAINS))

    def _noise(self, steps: int, size: int) -> tuple[np.ndarray, np.ndarray]:
        normal = np.stack([rng.standard_normal((steps, size)) for rng in self.generators], axis=1)
        return normal, np.column_stack([rng.standard_exponential(steps) for rng in self.generators])

    def advance(self, steps: int) -> np.ndarray:
        """Take ``steps`` more steps, and return the positions as (step, chain, parameter)."""
        path = np.empty((steps, *self.state[0].shape))
        normal, luck = self._noise(steps, path.shape[2])
        first, done, left = self.step + 1, np.zeros(CHAINS, np.int64), True
        while left:
            proposals = _look_ahead(self.state, first, done, normal, _AHEAD)
            density = self.target.log_density(proposals)
            left = _follow(self.state, first, done, proposals, density, luck, path)
        self.step += steps
        return path


def _settled(window: np.ndarray) -> bool:
    halves = np.stack(np.split(window, 2), axis=1)
    return gelman_rubin(halves) < 1.1 and gelman_rubin(window) < 1.5


def _paper_ess(kept: np.ndarray) -> float:
    """Return twice the least effective sample size of any parameter in either chain."""
    from arviz_stats.base import array_stats

    if (np.ptp(kept, axis=0) == 0).any():
        return 0.0
    standardised = (kept - kept.mean(axis=0)) / kept.std(axis=0)
    alone = np.ascontiguousarray(standardised.T)[:, :, None, :]
    return CHAINS * float(array_stats.ess(alone, method="mean").min())


def warm(target: Target, streams: Streams) -> None:
    """Compile the sampler."""
    _Walk(target, streams, transient_steps=0).advance(1)


def sample(target: Target, streams: Streams, last_thinning: int = _LAST_THINNING) -> Chains:
    """Return chains sampled by the paper's stopping rules, with 1,000 draws kept of each."""
    walk, flags = _Walk(target, streams, _TRANSIENT_STEPS), []
    window = walk.advance(_WINDOW)
    while not _settled(window) and walk.step < MAX_ADAPTIVE_STEPS:
        window = np.concatenate([window[_CHECK_EVERY:], walk.advance(_CHECK_EVERY)])
    if walk.step >= MAX_ADAPTIVE_STEPS:
        flags.append(message("adaptive_cap", count=MAX_ADAPTIVE_STEPS))

    path = np.empty((last_thinning * _KEPT_EACH, *window.shape[1:]))
    for thinning in range(1, last_thinning + 1):
        end = thinning * _KEPT_EACH
        path[end - _KEPT_EACH : end] = walk.advance(_KEPT_EACH)
        kept = path[thinning - 1 : end : thinning]
        if (ess := _paper_ess(kept)) >= _WANTED_ESS:
            break
    between = gelman_rubin(kept)
    findings = {
        message("thinning_cap", count=MAX_THINNING): thinning > MAX_THINNING,
        message("ess_short", count=_WANTED_ESS): ess < _WANTED_ESS,
        message("ess_low"): ess <= 500,
        message("between_chain_r"): between >= 1.2,
    }
    flags += [finding for finding, found in findings.items() if found]
    converged = ess >= _WANTED_ESS and between < 1.2
    return Chains(np.ascontiguousarray(kept.swapaxes(0, 1)), converged, tuple(flags))
