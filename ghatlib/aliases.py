"""Modules that have moved stay importable at the paths that they were released under."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The old folder, the new one, and the modules that went there, as old>new if renamed.
_MOVES = """
inference    inference           fitted>draws fitting>sampling posterior>model_target
inference    inference.samplers  diagnostics paper_sampler target tempering threads
inference    inference.samplers  transport transport_sampler walkers
model        .                   streams
model        lanes               compiling lane_math>elementary lanes>vector rows
model        model               kernel>solver reports>counts
model        model.setup         engine history model resolving>constraints
model        settings            messages parameters presets priors settings>schema
model        settings            space>joint_prior strategy variants
projection   projection          projecting>forward projection>result
projection   stochastic          birth_death cessation chance>random_counts extinction
projection   stochastic          leaping silence stochastic>realisations
runs         .                   examples>bundled report
runs         runs                fitting>fit_zones planning>preflight projecting>project_zones
runs         store               fit_files folder manifest netcdf outdated projection_files
runs         store               results totals
runs.report  report              downloads explorer kernel>jupyter markup notebooks overview
runs.report  report              site zone
runs.report  store               swapping
tables       places              boundaries gazetteer layers locating matching records
tables       tables.sheets       cells delimited findings grid headers names output>own_csv
tables       tables.sheets       sheet vocabulary workbook
"""
_NEW_PATHS = {
    f"ghatlib.{old}.{name.split('>')[0]}": "ghatlib." + f"{new}.{name.split('>')[-1]}".lstrip(".")
    for old, new, *names in map(str.split, _MOVES.strip().splitlines())
    for name in names
}


class _Aliases:
    """Both finder and loader, in Python's import system."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in _NEW_PATHS:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = vars(import_module(_NEW_PATHS[module.__name__]))
        vars(module).update({k: v for k, v in home.items() if not k.startswith("__")})


def install() -> None:
    # First, or a folder that an old checkout left behind, empty but for caches, would be found.
    sys.meta_path.insert(0, _Aliases())
