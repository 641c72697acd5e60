"""This module stores each zone's results under the scenarios, and gives the actions that follow.

Each zone under each scenario has its own small file, so that a run can resume. ``sensitivity.json``
is written last, and gathers those that go with the folder's present projection.
"""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from ghatlib.app.store.manifest import DamagedError
from ghatlib.app.store.messages import StoredMessage
from ghatlib.projection.actions import suggested

SENSITIVITY_RECORD, SENSITIVITY_TABLE = "sensitivity.json", "sensitivity.csv"
SENSITIVITY_FILES = (SENSITIVITY_RECORD, SENSITIVITY_TABLE)
GIVEN_SCENARIOS = "scenarios/given.json"  # from --settings; it outlasts a new projection
DECISIVE = math.log(100)  # a summed log Bayes factor, for a scenario or against it


class Outcome(BaseModel):
    """This record holds one zone's results under one scenario.

    ``key`` is a hash of everything that determines them.
    """

    model_config = ConfigDict(ser_json_inf_nan="constants")

    key: str
    status: str  # "ok", "unconverged" or "failed"
    check: str = ""
    reason: StoredMessage = ""  # why it failed
    log_evidence: float | None = None
    figures: dict[str, Any] = {}  # of the case for stopping
    chances: dict[str, float] = {}  # of elimination, by strategy

    def action(self, base: dict[str, Any], goal: float) -> str | None:
        """Return the suggested action, given the zone's own row of ``stopping.csv``."""
        if self.status == "failed":
            return None
        flagged = self.status != "ok" or self.check == "misfit" or base["table_warning"]
        return suggested(self.figures | {"unfinished_case": base["unfinished_case"]}, flagged, goal)


class Evidence(NamedTuple):
    """This is the evidence for a scenario over the base, in zones where both fits converged."""

    log_bayes_factor: float
    favouring: int
    zones: int


class SensitivityRecord(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    scenarios: dict[str, dict[str, Any]]  # all that were run, as settings
    base: dict[str, Outcome]  # by label, with the evidence alone
    outcomes: dict[str, dict[str, Outcome]]  # by label, and then by scenario

    @classmethod
    def read(cls, folder: Path, labels: Iterable[str]) -> "SensitivityRecord | None":
        """Return the folder's record of scenarios, or None unless it covers exactly these zones."""
        path = folder / SENSITIVITY_RECORD
        try:
            record = cls.model_validate_json(path.read_bytes())
            return record if record.outcomes.keys() == set(labels) else None
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            raise DamagedError(f"{path}: this is damaged. Run `ghat sensitivity` again.") from None

    def log_bayes_factor(self, label: str, scenario: str) -> float:
        base, own = self.base[label].log_evidence, self.outcomes[label][scenario].log_evidence
        return math.nan if base is None or own is None else own - base

    def evidence(self) -> dict[str, Evidence]:
        """Return each scenario's summed evidence, the best supported first."""
        found = {}
        for name in self.scenarios:
            factors = list(self._sound_factors(name))
            found[name] = Evidence(sum(factors), sum(k > 0 for k in factors), len(factors))
        return dict(sorted(found.items(), key=lambda item: -item[1].log_bayes_factor))

    def favoured(self) -> list[str]:
        """Return the scenarios with a Bayes factor above 100 against the base, the best first."""
        return [name for name, each in self.evidence().items() if each.log_bayes_factor > DECISIVE]

    def _sound_factors(self, scenario: str) -> Iterator[float]:
        for label, outcomes in self.outcomes.items():
            if self.base[label].status == outcomes[scenario].status == "ok":
                yield self.log_bayes_factor(label, scenario)
