"""Fit and project transmission models of gambiense sleeping sickness, zone by zone."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that a command loads only what it needs.
_HOMES = {
    "InputError": "errors",
    "Zone": "tables.zone",
    "Zones": "tables.zones",
    "match_records": "tables.matching",
    "Matching": "tables.matching",
    "read_zones": "model.settings",
    "read_settings": "model.settings",
    "Settings": "model.settings",
    "Prior": "model.priors",
    "Strategy": "model.strategy",
    "Model": "model.model",
    "fit": "inference.fitting",
    "Fit": "inference.fit",
    "Ensemble": "inference.ensemble",
    "project": "projection.projecting",
    "Projection": "projection.projection",
    "least_effort": "projection.effort",
    "attribution": "projection.counterfactual",
    "held_out_scores": "projection.scores",
    "extinction": "projection.extinction",
    "Extinction": "projection.extinction",
    "fit_zones": "runs.fitting",
    "project_zones": "runs.projecting",
    "open_results": "runs.results",
    "Results": "runs.results",
    "plot": "figures.years",
    "plot_elimination": "figures.years",
    "plot_posterior": "figures.parameters",
    "build_site": "runs.report.site",
    "Site": "runs.report.site",
    "ZoneReport": "runs.report.zone",
    "explorer_html": "runs.report.explorer",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ghatlib' has no attribute '{name}'")
    return getattr(import_module(f"ghatlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
