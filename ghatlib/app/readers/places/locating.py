"""Place a location in a health zone, by the steps of Crump et al. 2021, S1.1."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.app.readers.places.boundaries import zone_gazetteer, zone_numbers
from ghatlib.app.readers.places.gazetteer import Gazetteer, names_agree, provinces_agree
from ghatlib.messages.message import listing, quoted

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

STEPS = {
    "1": "position agrees with province, zone and area",
    "2": "position agrees with province and zone",
    "3": "position of a recent screening",
    "4a": "zone and location name a locality",
    "4b": "province and location name a locality",
    "5a": "province, zone and area",
    "5b": "province and zone",
    "5c": "province and zone in the second boundaries",
    "5d": "province and area",
    "5e": "zone alone",
}
UNMATCHED = "unmatched"


class _Outline(NamedTuple):
    zone: str
    province: str
    area: str
    number: int


class Locator:
    """A locator finds which zone of `boundaries` a location is in.

    Each zone's number is the position of its first outline.
    """

    def __init__(
        self,
        boundaries: "GeoDataFrame",
        second: "GeoDataFrame | None",
        localities: pd.DataFrame | None,
    ) -> None:
        self._boundaries = boundaries
        self._second = second = boundaries.iloc[:0] if second is None else second
        numbers = zone_numbers(boundaries)
        second_numbers = _largest_overlaps(second, boundaries, numbers)
        self._outlines = _outlines(boundaries, numbers)
        self._second_outlines = _outlines(second, second_numbers)
        self.zones = zone_gazetteer(boundaries, numbers)
        self._second_zones = zone_gazetteer(second, second_numbers)
        self._areas = Gazetteer(
            (outline.area, outline.zone, outline.province, outline.number)
            for outline in self._outlines
        )
        self._localities = Gazetteer(() if localities is None else self._entries(localities))

    def locate(self, locations: pd.DataFrame) -> pd.DataFrame:
        """Return each location's `step`, and its zone's `number` or the `reason` it has none."""
        rows = zip(locations.itertuples(), self._under(locations), strict=True)
        return pd.DataFrame(
            [self._locate(place, *outlines) for place, outlines in rows],
            index=locations.index,
            columns=["step", "number", "reason"],
        )

    def _locate(
        self, place: Any, first: list[_Outline], second: list[_Outline]
    ) -> tuple[str, int, str]:
        rivals: set[int] = set()
        for step, numbers in zip(STEPS, self._candidates(place, first, second), strict=True):
            if len(numbers) == 1:
                return step, numbers.pop(), ""
            rivals = rivals or numbers
        return UNMATCHED, -1, self._reason(place, first, rivals)

    def _candidates(
        self, place: Any, first: list[_Outline], second: list[_Outline]
    ) -> Iterator[set[int]]:
        """Yield the zones that each of `STEPS` finds, working each out only when needed."""
        here = {outline.number for outline in first}
        for with_area in (True, False):
            own, other = (
                {
                    outline.number
                    for outline in outlines
                    if names_agree(place.zone, outline.zone)
                    and provinces_agree(place.province, outline.province)
                    and (not with_area or names_agree(place.area, outline.area))
                }
                for outlines in (first, second)
            )
            # The second layer only vouches for a position: the zone is the first layer's.
            yield own or (other and (here or other - {-1}))
        yield here if place.recent else set()
        yield self._localities.find(place.location, place.province, within=place.zone)
        yield self._localities.find(place.location, place.province) if place.province else set()
        yield self._areas.find(place.area, place.province, within=place.zone)
        yield self.zones.find(place.zone, place.province) if place.province else set()
        yield self._second_zones.find(place.zone, place.province)
        yield self._areas.find(place.area, place.province) if place.province else set()
        yield self.zones.find(place.zone)

    def _reason(self, place: Any, first: list[_Outline], rivals: set[int]) -> str:
        if rivals:
            outlines = (self._outlines[number] for number in sorted(rivals))
            return f"could be in {listing(map(_label, outlines))}"
        name = f"no outline is called {quoted(place.zone)}" if place.zone else "no zone is named"
        if first:
            return f"{name}; the position is in {_label(first[0])}, but nothing confirms it"
        if np.isnan(place.longitude + place.latitude):
            return f"{name}, and there is no position"
        return f"{name}, and the position is outside every outline"

    def _entries(self, localities: pd.DataFrame) -> Iterator[tuple[str, str, str, int]]:
        """Yield a gazetteer entry for each locality, under its zone's name in either layer."""
        for name, (first, second) in zip(
            localities["location"], self._under(localities), strict=True
        ):
            for outline in first:
                for named in (outline, *second):
                    yield name, named.zone, outline.province, outline.number

    def _under(self, places: pd.DataFrame) -> list[tuple[list[_Outline], list[_Outline]]]:
        """Return, for each place, the outlines at its position in the first and second layers."""
        import shapely

        positions = places[["longitude", "latitude"]].to_numpy(dtype=float)
        points = shapely.points(positions)
        points[np.isnan(positions).any(axis=1)] = None
        # The tree holds the points so that each outline, with its many corners, is prepared once.
        tree = shapely.STRtree(points)
        under: list[tuple[list[_Outline], list[_Outline]]] = [([], []) for _ in points]
        layers = ((self._boundaries, self._outlines), (self._second, self._second_outlines))
        for side, (layer, outlines) in enumerate(layers):
            for outline, point in tree.query(layer.geometry.to_numpy(), "intersects").T.tolist():
                under[point][side].append(outlines[outline])
        return under


def _outlines(layer: "GeoDataFrame", numbers: list[int]) -> list[_Outline]:
    return list(map(_Outline, layer["zone"], layer["province"], layer["area"], numbers))


def _label(outline: _Outline) -> str:
    return quoted(f"{outline.zone} ({outline.province})" if outline.province else outline.zone)


def _largest_overlaps(
    second: "GeoDataFrame", first: "GeoDataFrame", numbers: list[int]
) -> list[int]:
    """Return, for each second-layer outline, the number of the matching first-layer zone.

    That is the zone that covers more than half of the outline's own zone, or -1 if none does.
    """
    import shapely

    own, shapes = np.array(zone_numbers(second), dtype=int), second.geometry.to_numpy()
    left, right = first.sindex.query(shapes, predicate="intersects")
    shared = shapely.area(shapely.intersection(shapes[left], first.geometry.to_numpy()[right]))
    overlaps = pd.Series(shared).groupby([own[left], np.array(numbers)[right]]).sum()
    whole = pd.Series(shapely.area(shapes)).groupby(own).sum()
    holder = {zone: other for (zone, other), area in overlaps.items() if area > whole[zone] / 2}
    return [holder.get(zone, -1) for zone in own]
