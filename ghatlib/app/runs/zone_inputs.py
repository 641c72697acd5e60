"""Load one zone to study, from a table or a results folder, for the papers' sections."""

from pathlib import Path
from typing import Any

from ghatlib.app.readers.cases import read_zones
from ghatlib.app.runs.preflight import PROJECTED_DRAWS
from ghatlib.app.store.fit_files import basis_of, load_fit
from ghatlib.app.store.manifest import ZoneRecord
from ghatlib.app.store.projection_settings import projection_settings
from ghatlib.app.store.results import open_results
from ghatlib.bundled import find_example
from ghatlib.errors import InputError
from ghatlib.inference.ensemble import AUTO, Ensemble
from ghatlib.inference.fit import Fit
from ghatlib.inference.sampling import fit
from ghatlib.model.model import Model
from ghatlib.settings.schema import SettingsLike, read_settings
from ghatlib.zones.zone import Zones


class ZoneInputs:
    """This holds a zone, its settings and its fits. It never writes to a results folder.

    Args:
        table: A case table. By default the one in ``results``, or else a simulated example.
        zone_name: The zone to study. By default the first zone that can be fitted.
        settings: A TOML file's path, a dictionary or ``Settings``. By default those that the zone
            was fitted with in ``results``.
        results: A folder that ``ghat fit`` or ``ghat run`` wrote. Its fits are used wherever they
            are to the same counts with the same priors.
        example: The example to study if there is neither a table nor a results folder.

    Attributes:
        zone: The zone.
        as_of: The date of the case table, if it is known.
        settings: Its ``Settings``.
        variants: The variants that the zone was fitted with, or that the settings name for it.
        weighting: How its variants are weighted.
        draws: How many posterior draws to project, to get the same probabilities as the folder.
        overruled_by: Any scenario that the folder's evidence favours, and that bars stopping here.
    """

    def __init__(
        self,
        table: str | Path | None = None,
        zone_name: str | None = None,
        settings: SettingsLike = None,
        results: str | Path | None = None,
        *,
        example: str = "kwamouth",
    ) -> None:
        if not isinstance(zone_name, str | None):
            raise InputError(
                f"zone_name is {zone_name!r}, which is not text. With papermill, give it with -r "
                "and not -p."
            )
        if not table and not results:
            table, settings = find_example(example).data, settings or find_example(example).settings
        folder = open_results(results) if results else None
        self.settings = read_settings(settings or (folder.settings if folder else None))
        zones = folder.zones if folder and not table else read_zones(table or "", self.settings)
        self.zone = zones[zone_name or self._first(zones)]
        self.as_of = zones.as_of
        self.weighting = folder.weighting if folder else AUTO
        self.draws = folder.projection.draws if folder and folder.projection else PROJECTED_DRAWS
        self._fits: list[Fit] = []
        record = folder.records.get(self.zone.label) if folder else None
        if folder and record and record.data_hash == ZoneRecord.of(self.zone).data_hash:
            future = projection_settings(self.settings.to_dict())
            label = self.zone.label
            imports = self.settings.imports_for(self.zone) if settings else folder.imports(label)
            self._fits = [
                load_fit(f, self.zone, future, imports or 0) for f in folder.fit_files(label)
            ]
        self.overruled_by = folder.overruled_by(self.zone.label) if folder and self._fits else None
        self._seed = self._fits[0].seed if self._fits else 0
        self._until = self._fits[0].model.until if self._fits else None
        # Zones of one folder may have been fitted at different times, with different settings.
        self._own = [] if settings else list(self._fits)
        self.settings = self._own[0].model.settings if self._own else self.settings
        stored = [each.model.variant for each in self._own]
        self.variants = tuple(stored or self.settings.for_zone(self.zone, "model"))

    def model(self, variant: int | None = None, **parameters: Any) -> Model:
        """Return the zone's model, by default its first variant, with these parameters changed."""
        variant = self.variants[0] if variant is None else variant
        if self._own and "passive_left" not in self._own[0].model.values:
            parameters = {"passive_left": 1.0} | parameters  # as the zone was fitted
        return Model(
            self.zone, self.settings, variant=variant, parameters=parameters, until=self._until
        )

    def fit(self, model: Model | None = None) -> Fit | Ensemble:
        """Return the model's fit, which is a stored one if there is one, and else a new one.

        With no model it is the fit that the commands make, which is an ensemble if the settings
        name several variants.
        """
        if model is None:
            fits = self._own or [self._fit_of(self.model(each)) for each in self.variants]
            return Ensemble(fits, self.weighting) if fits[1:] else fits[0]
        return self._fit_of(model)

    def _fit_of(self, model: Model) -> Fit:
        for made in self._fits:
            if _basis(made.model) == _basis(model):
                return made
        self._fits.append(fit(model, seed=self._seed))
        return self._fits[-1]

    def _first(self, zones: Zones) -> str:
        fitted = (k for k in zones if not Model(zones[k], self.settings, variant=1).skip_reason)
        return next(fitted, next(iter(zones)))


def _basis(model: Model) -> tuple[object, ...]:
    """Return everything about a model that determines its posterior."""
    bound = model.drift_process and model.drift_process.bounded_from
    return model.zone, model.variant, model.until, basis_of(model), bound
