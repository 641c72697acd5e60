"""Modules that have moved stay importable at the paths that they were released under."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The old folder, the new one, and the modules that went there, as old>new if renamed.
_MOVES = """
.                  .                  lanes>simd
.                  app                cli report runs store tables>readers
.                  app.readers        places
.                  app.store          retelling>older_messages
.                  messages           language stored>message wording>numbers
cli                app.cli            app backtesting fixed folders money>folders options printing
cli                app.cli            summaries tables
economics          economics          prices>accounts
figures            figures            frame>fits money>costs parameters>fits years>fits
inference          inference          fitted>draws fitting>sampling posterior>model_target
inference          inference          weighting>ensemble
inference          inference.samplers diagnostics>target paper_sampler target tempering>warm_up
inference          inference.samplers threads>target transport transport_sampler walkers
inference.samplers inference.samplers diagnostics>target scouts>warm_up tempering>warm_up
inference.samplers inference.samplers threads>target
lanes              simd               compiling elementary plain rows vector
messages           messages           texts>message
model              .                  setup>model streams
model              model              blocks>years kernel>solver reports>counts
model              model              resolving>constraints scheme>runge_kutta stepping>runge_kutta
model              model              trajectory>solver
model              settings           messages>validation parameters presets priors settings>schema
model              settings           space>joint_prior strategy variants
model              simd               compiling lane_math>elementary lanes>vector rows
model.setup        model              cautions>model constraints engine history model
model.setup        model              pauses>history
places             app.readers.places boundaries doubles>double_counting gazetteer layers locating
places             app.readers.places matching patients records
projection         model              reports>counts
projection         projection         projecting>forward projection>result repeats>runner
projection         projection         plans>strategies searching>effort trials>effort
projection         projection         elimination>result
projection         stochastic         birth_death cessation chance>random_counts extinction leaping
projection         stochastic         silence>years_without_cases stochastic>realisations
report             app                drawing>report sheets>report
report             app.report         downloads explorer jupyter markup notebooks pictures site
report             app.report         zone>zone_report
report             app.views          money>costs observed>fits overview>areas
report.drawing     app.report         charts svg zone_map
report.sheets      app.report         csv_files>downloads workbook xlsx>workbook
report.sheets      app.views          terms
runs               .                  examples>bundled
runs               app                report
runs               app.runs           backtest cost_zones fit_zones fitting>fit_zones
runs               app.runs           planning>preflight preflight processes project_zones
runs               app.runs           projecting>project_zones scheduling tasks
runs               app.store          fit_files folder manifest netcdf outdated>saving
runs               app.store          projection_files results totals
runs.report        app.report         downloads explorer kernel>jupyter markup notebooks site
runs.report        app.report         zone>zone_report
runs.report        app.store          swapping>folder
runs.report        app.views          overview>areas
settings           settings           drift_priors>layering messages>validation
stochastic         stochastic         conditioning>particle_filter silence>years_without_cases
store              app.store          cost_files exporting factoring>low_rank fit_files folder
store              app.store          manifest netcdf outdated>saving projection_files results
store              app.store          saving swapping>folder totals
tables             app.readers        cases checks counts identity joining months rows>data_rows
tables             app.readers        shapes sheets template totals>subtotals
tables             app.readers.places boundaries gazetteer layers locating matching records
tables             app.readers.sheets cells delimited findings grid headers output>own_csv sheet
tables             app.readers.sheets vocabulary workbook>excel
tables             zones              names provinces zone zones>zone
tables.shapes      app.readers.shapes gathering hierarchy long parts reshaping>parts table wide
tables.sheets      app.readers.sheets cells delimited files findings grid headers own_csv periods
tables.sheets      app.readers.sheets sheet unread>sheet vocabulary workbook>excel
tables.sheets      zones              names org_units>names
"""


def _path(folder: str, module: str) -> str:
    return f"ghatlib.{module}" if folder == "." else f"ghatlib.{folder}.{module}"


_NEW_PATHS = {
    _path(old, name.split(">")[0]): _path(new, name.split(">")[-1])
    for old, new, *names in map(str.split, _MOVES.strip().splitlines())
    for name in names
}


class _Aliases:
    """This is both the finder and the loader of the old paths, in Python's import system."""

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
