"""The eight variants differ in their groups of people, and in whether animals carry infection."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ghatlib.settings.natural_history import PUBLISHED, NaturalHistory

STRUCTURAL = ("r", "k1", "k2", "k3", "k_A", "f_A")


@dataclass(frozen=True)
class Variant:
    """A variant is the model's groups of people, any animals, and its natural history.

    Groups 1 (low risk) and 2 (high risk) attend screening. Groups 3 (low) and 4 (high) never do.
    """

    groups: tuple[int, ...]
    animals: bool = False
    natural_history: NaturalHistory = PUBLISHED

    @property
    def hosts(self) -> int:
        """This counts the sets of compartments, one for each group and one for any animals."""
        return len(self.groups) + self.animals

    @cached_property
    def group_codes(self) -> np.ndarray:
        return np.array(self.groups, dtype=np.int64)

    @property
    def shares(self) -> tuple[str, ...]:
        """These parameters are the groups' shares of the people. The last group has the rest."""
        return ("k1", "k2", "k3")[: len(self.groups) - 1]

    @property
    def parameters(self) -> tuple[str, ...]:
        """These are the ``STRUCTURAL`` parameters that the variant has."""
        risk = ("r",) if {2, 4} & set(self.groups) else ()
        return (*risk, *self.shares, *(("k_A", "f_A") if self.animals else ()))


_GROUPS = {1: (1,), 2: (1, 2), 3: (1, 3), 4: (1, 4), 5: (1, 2, 3, 4)}
VARIANTS = {number: Variant(groups) for number, groups in _GROUPS.items()}
VARIANTS |= {number: Variant(_GROUPS[k], animals=True) for number, k in {6: 1, 7: 4, 8: 5}.items()}


def parse_variants(choice: object) -> tuple[int, ...]:
    """Return the numbers of the variants meant by a choice such as 4, "1,4", "1-8" or [1, 4]."""
    parts = choice if isinstance(choice, list | tuple) else str(choice).split(",")
    spans = [re.fullmatch(r"\s*([1-8])\s*(?:-\s*([1-8])\s*)?", str(part)) for part in parts]
    runs = [range(int(s[1]), int(s[2] or s[1]) + 1) if s else range(0) for s in spans]
    if not runs or not all(runs):
        raise ValueError(f'{choice!r} is not a choice of models 1 to 8. Write 4, "1,4" or "1-8".')
    return tuple(sorted({number for run in runs for number in run}))
