"""Fill the compile cache, half on each of two cores. Run by `make` before the book or the tests.

Left to themselves, two workers would each compile all of it, at the same time.
"""

from concurrent.futures import ProcessPoolExecutor


def for_fitting():
    from ghatlib.inference.sampling import SAMPLERS, compile_sampler

    for sampler in SAMPLERS:
        compile_sampler(sampler)


def for_projecting():
    """From a made-up state, since the endemic one would compile the other half."""
    import numpy as np

    from ghatlib.model.layout import MODEL_INPUTS, STATE_ROWS
    from ghatlib.model.solver import Batch
    from ghatlib.settings.variants import VARIANTS
    from ghatlib.stochastic.realisations import run_stochastic

    batch = Batch.of(VARIANTS[1], dict.fromkeys(MODEL_INPUTS, 0.5))
    run_stochastic(batch, np.zeros((1, STATE_ROWS)), 1998, 10, np.zeros(1), 0)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for half in [pool.submit(for_fitting), pool.submit(for_projecting)]:
            half.result()
