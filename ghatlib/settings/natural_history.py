"""Declare the course of an infection in a host once, as compartments and the flows between them.

The solver, the stochastic model, screening, R0, the starting equilibrium and the book's equations
all come from it. Three flows are never declared. Infection leads from S to E, passive detection
leads from either stage to R, and whoever dies of another cause is replaced in S.
"""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, PlainValidator, model_validator

from ghatlib.errors import suggestion
from ghatlib.limits import MAX_COMPARTMENTS, MAX_OWN_PARAMETERS
from ghatlib.settings.expressions import NAME, checked_expression
from ghatlib.settings.parameters import NO_SKIN, PARAMETERS
from ghatlib.settings.validation import Table

DETECTION = {1: "eta", 2: "gamma"}  # the rates of passive detection by stage, which vary in time
SHARED_PARAMETERS = (
    *("mu_H", "sigma_H", "phi_H", "omega_H", "mu_A", "sigma_A"),
    *("eta_post", "gamma_post", "b_gamma_pre", "u"),
)
_TAKEN = {*PARAMETERS.keys() - NO_SKIN, *DETECTION.values(), "m_eff", "model", "chain", "draw"}
_NAME = r"[^\W\d_]\w{0,29}"
_Expression = Annotated[str, PlainValidator(checked_expression)]


def _compartment_name(name: str) -> str:
    if not re.fullmatch(_NAME, name):
        raise ValueError("this cannot name a compartment. Use up to 30 letters, digits and _.")
    return name


def _arrow(text: str) -> str:
    if not (ends := re.fullmatch(rf"\s*({_NAME})\s*(?:->|\u2192)\s*({_NAME})\s*", text)):
        raise ValueError('this is not a flow. Write it in quotes, as "E -> I1".')
    return f"{ends[1]} -> {ends[2]}"


class Compartment(Table):
    """A compartment says whether its people are infected, infectious, staged and detectable."""

    infectious: _Expression = "0"
    stage: Literal[1, 2] | None = None
    rapid: bool = False
    infected: bool = True

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.stage and self.rapid:
            raise ValueError("rapid is for those whom screening misses. Drop it, or drop stage.")
        if not self.infected and (self.stage or self.rapid or self.infectious not in ("0", "0.0")):
            raise ValueError("only the infected can be infectious, or be found. Drop infected.")
        return self


class Flow(NamedTuple):
    """A flow moves each host in ``source`` to ``target`` at a daily ``rate``."""

    source: str
    target: str
    rate: str


class NaturalHistory(Table):
    """A natural history is the compartments other than S, and the flows between them.

    In settings it is what a user adds to the published model. A ``Model`` has the whole of it.

    Attributes:
        compartments (dict): For each name, how ``infectious`` it is relative to stage 1, any
            ``stage``, whether only a ``rapid`` test finds it, and whether it is ``infected``.
        flows (dict): For each arrow, such as "E -> I1", the expression for its daily rate.
    """

    compartments: dict[Annotated[str, AfterValidator(_compartment_name)], Compartment] = {}
    flows: dict[Annotated[str, AfterValidator(_arrow)], _Expression] = {}

    def __hash__(self) -> int:
        return hash((*self.compartments, *self.flows.values()))

    def __or__(self, added: "NaturalHistory") -> "NaturalHistory":
        compartments = dict(self.compartments)
        for name, new in added.compartments.items():
            changes = new.model_dump(exclude_unset=True)
            compartments[name] = compartments.get(name, new).model_copy(update=changes)
        return NaturalHistory(compartments=compartments, flows=self.flows | added.flows)

    @cached_property
    def all_flows(self) -> list[Flow]:
        """These are passive detection and then each declared flow whose rate is not written as 0.

        :meta private:
        """
        stages = ((name, each.stage) for name, each in self.compartments.items())
        found = [Flow(name, "R", DETECTION[stage]) for name, stage in stages if stage]
        for arrow, rate in self.flows.items():
            source, target = arrow.split(" -> ")
            found += [Flow(source, target, rate)] * (rate not in ("0", "0.0"))
        return found

    @cached_property
    def expressions(self) -> dict[tuple[str, ...], str]:
        """This holds each rate and each infectiousness, by its keys under ``[natural_history]``.

        :meta private:
        """
        named = self.compartments.items()
        found: dict[Any, str] = {("compartments", k, "infectious"): c.infectious for k, c in named}
        return found | {("flows", arrow): rate for arrow, rate in self.flows.items()}

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """These are the parameters that its expressions name and the published model lacks."""
        names = dict.fromkeys(NAME.findall(" ".join(self.expressions.values())))
        return tuple(name for name in names if name not in SHARED_PARAMETERS)

    def reached_from(self, start: str) -> set[str]:
        """Return the compartments that a host in this one can go on to before it is back in S.

        :meta private:
        """
        reached: set[str] = set()
        for _ in self.compartments:
            reached |= {flow.target for flow in self.all_flows if flow.source in (start, *reached)}
        return reached - {"S"}


_STAGES = {"I1": Compartment(stage=1, infectious="1"), "I2": Compartment(stage=2, infectious="1")}
PUBLISHED = NaturalHistory(
    compartments={"E": Compartment(), **_STAGES, "R": Compartment(infected=False)},
    flows={"E -> I1": "sigma_H", "I1 -> I2": "phi_H", "R -> S": "omega_H"},
)

# A reconstruction after Aliee, Keeling and Rock 2021, not their own equations.
SKIN = NaturalHistory(
    compartments={"Is": Compartment(infectious="x_skin", rapid=True)},
    flows={"E -> I1": "p_blood * sigma_H", "E -> Is": "(1 - p_blood) * sigma_H"}
    | {"Is -> I1": "theta_skin", "Is -> S": "omega_skin", "I1 -> S": "omega_blood"},
)

ANIMALS = NaturalHistory(
    compartments={"E": Compartment(), "I": Compartment(infectious="1")}, flows={"E -> I": "sigma_A"}
)


def checked_additions(added: NaturalHistory) -> NaturalHistory:
    """Return a user's additions to the published model, or raise ValueError with the remedy."""
    for name in added.compartments.keys() & {"S", *PUBLISHED.compartments}:
        if name not in ("E", "I2") or added.compartments[name].model_fields_set - {"infectious"}:
            raise ValueError(
                f"{name} is a published compartment, and only how infectious E or I2 is can be "
                "changed. Choose another name."
            )
    whole = PUBLISHED | added
    for kind, count, most in (
        ("compartments beside S", len(whole.compartments), MAX_COMPARTMENTS),
        ("new parameters", len(whole.parameters), MAX_OWN_PARAMETERS),
    ):
        if count > most:
            raise ValueError(f"there are {count} {kind}, and the limit is {most}. Use fewer.")
    for name in (k for k in whole.parameters if k in _TAKEN or k.startswith("screened_")):
        raise ValueError(
            f"{name} means something else in the model. Give a new parameter another name. The "
            f"published ones that a rate may use are {', '.join(SHARED_PARAMETERS)}."
        )
    for arrow in added.flows:
        _check_flow(arrow, ["S", *whole.compartments])
    for name in whole.compartments:
        if name not in {"E", *whole.reached_from("E")}:
            raise ValueError(f'nothing enters {name}. Add a flow, such as "E -> {name}".')
        if not any(flow.source == name for flow in whole.all_flows):
            raise ValueError(f'nothing leaves {name}. Add a flow, such as "{name} -> S".')
    return added


def _check_flow(arrow: str, known: list[str]) -> None:
    source, target = ends = arrow.split(" -> ")
    for name in (end for end in ends if end not in known):
        raise ValueError(f'"{arrow}" names no compartment {name}. {suggestion(name, known)}')
    if source == target:
        raise ValueError(f'"{arrow}" leads nowhere. Remove it.')
    if source == "S":
        raise ValueError(f'"{arrow}" cannot be written: only infection leaves S. Start it from E.')
    if source in ("I1", "I2") and target == "R":
        raise ValueError(
            f'"{arrow}" is passive detection, which eta_post and gamma_post set. For cure without '
            f'treatment, write "{source} -> S".'
        )
