# The public names. Editors and type checkers read this, and so does the lazy import.

from .bundled import data_folder as data_folder
from .bundled import find_example as find_example
from .errors import InputError as InputError
from .figures.parameters import plot_posterior as plot_posterior
from .figures.years import plot as plot
from .figures.years import plot_elimination as plot_elimination
from .inference.calibration import calibrate as calibrate
from .inference.calibration import calibration_verdict as calibration_verdict
from .inference.ensemble import Ensemble as Ensemble
from .inference.fit import Fit as Fit
from .inference.samplers.diagnostics import MAX_RHAT as MAX_RHAT
from .inference.samplers.diagnostics import MIN_ESS as MIN_ESS
from .inference.sampling import fit as fit
from .model.setup.model import Model as Model
from .places.boundaries import outlines_for as outlines_for
from .places.boundaries import read_boundaries as read_boundaries
from .places.matching import Matching as Matching
from .places.matching import match_records as match_records
from .projection.counterfactual import attribution as attribution
from .projection.effort import least_effort as least_effort
from .projection.forward import project as project
from .projection.result import Projection as Projection
from .projection.scores import held_out_scores as held_out_scores
from .report.explorer import explorer_html as explorer_html
from .report.site import Site as Site
from .report.site import build_site as build_site
from .report.zone import ZoneReport as ZoneReport
from .runs.fit_zones import fit_zones as fit_zones
from .runs.project_zones import project_zones as project_zones
from .settings.parameters import PARAMETERS as PARAMETERS
from .settings.priors import Prior as Prior
from .settings.schema import Settings as Settings
from .settings.schema import read_settings as read_settings
from .settings.schema import read_zones as read_zones
from .settings.strategy import Strategy as Strategy
from .stochastic.birth_death import BirthDeath as BirthDeath
from .stochastic.extinction import Extinction as Extinction
from .stochastic.extinction import extinction as extinction
from .store.results import Results as Results
from .store.results import open_results as open_results
from .tables.zone import Zone as Zone
from .tables.zones import Zones as Zones

__version__: str
