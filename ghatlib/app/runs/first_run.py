"""On a new machine, compile the deterministic and the stochastic model at the same time."""

from collections.abc import Callable

from ghatlib.app.runs.processes import meanwhile


def compile_side_by_side(needed_now: Callable[[], object]) -> None:
    """On a first run, call ``needed_now`` while another process compiles the stochastic model."""
    from ghatlib.simd.compiling import is_yet_to_cache

    if all(map(is_yet_to_cache, ("ghatlib.model.years", "ghatlib.stochastic.years"))):
        with meanwhile(compile_stochastic_model):
            needed_now()


def compile_stochastic_model() -> None:
    """Compile the stochastic model by running it from a made-up state.

    Starting from the endemic state would compile the deterministic model too.
    """
    import numpy as np

    from ghatlib.model.layout import MODEL_INPUTS
    from ghatlib.model.solver import Batch
    from ghatlib.settings.variants import VARIANTS
    from ghatlib.stochastic.realisations import run_stochastic

    batch = Batch.of(VARIANTS[1], dict.fromkeys(MODEL_INPUTS, 0.5))
    run_stochastic(batch, np.zeros((1, batch.state_rows)), 1998, 10, np.zeros(1), 0)
