"""Completes the settings of a site that has coordinates with what can be looked up from them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import Any

from ingest.parsing.probes import sha256_of
from ingest.places.distance import Point, nearest, on_sphere
from ingest.places.grid_regions import GridRegions, avert_region_of_state
from ingest.places.zip_areas import ZipAreas, zip_areas
from ingest.places.zones import time_zone_at
from ingest.study.layers import Layer
from ingest.study.wording import some_of
from models.findings import Finding, InputError
from models.settings.case import Settings
from models.settings.study import Sources
from models.settings.unread import setting_unused

LOOK_UP_SOURCES = ("tracts", "weather", "weather_within_km", "grid_regions")
"""The keys of `sources` that have done their work once the study is read."""

_WRONG_SIGN_DEGREES = 45
_Answer = tuple[dict[str, Any], list[Finding]]


class Locator:
    """Nothing that a layer gives is replaced, and a layer that says null turns its look-up off.

    Raises `InputError` if one of the sources cannot be read, since no site is to blame.
    """

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._station = cache(lambda file: _station(file, sha256_of(file)))
        self._stations = on_sphere([self._station(file) for file in sources.weather])
        self._regions = GridRegions(sources.grid_regions) if sources.grid_regions else None
        self._tracts = None
        if sources.tracts:
            from ingest.places.tracts import Tracts

            self._tracts = Tracts(sources.tracts)
        self._answers: dict[tuple[object, ...], _Answer] = {}
        self._sites: dict[Finding, dict[str, None]] = defaultdict(dict)
        self._asked: set[str] = set()

    def complete(self, site: str, settings: Settings, layers: tuple[Layer, ...]) -> Settings:
        if settings.latitude is None or settings.longitude is None:
            return settings
        point = settings.latitude, settings.longitude
        found: dict[str, Any] = {}
        look_ups: dict[str, tuple[Callable[..., _Answer], *tuple[object, ...]]] = {
            "time_zone": (self._time_zone, settings.weather),
            "tract": (self._tract, settings.place_is_approximate),
            "weather": (self._weather,),
        }
        if self._sources.emissions and not settings.off_grid:
            grid = settings.grid_emissions
            look_ups["grid_region"] = self._region, frozenset({*grid.kg_per_kwh, *grid.lb_per_mwh})
        for key, (look_up, *more) in look_ups.items():
            if getattr(settings, key) is None and not any(key in one.values for one in layers):
                if (asked := (key, point, *more)) not in self._answers:
                    self._answers[asked] = look_up(point, *more)
                    self._asked.add(key)
                values, findings = self._answers[asked]
                found |= values
                for finding in findings:
                    self._sites[finding][site] = None
        if others := found.pop("regions", None):
            regions = others | dict(settings.grid_emissions.regions)
            found["grid_emissions"] = settings.grid_emissions.model_copy(
                update={"regions": regions}
            )
        return settings.model_copy(update=found) if found else settings

    def explained(self, need: Finding, settings: Settings) -> Finding:
        """A want of weather, with why none of the study's files will do."""
        if need.key != "weather" or not self._sources.weather:
            return need
        if settings.latitude is None or settings.longitude is None:
            return replace(need, remedy="Give the site `latitude` and `longitude`, or `weather`.")
        km = nearest((settings.latitude, settings.longitude), self._stations)[1]
        if km <= self._sources.weather_within_km:
            return need
        message = f"{need.message}, and the nearest in sources.weather is from {km:,.0f} km away"
        remedy = "Add a nearer file, as `derfolio fetch --for` does, or raise "
        return replace(need, message=message, remedy=f"{remedy}sources.weather_within_km.")

    def has_avert(self) -> bool:
        """Whether the factors of some pollutant go by AVERT's regions."""
        return bool(self._sources.emissions) and any(self._factors[0].values())

    def findings(self, sites: int) -> Iterator[Finding]:
        """Each said once, with its sites unless it holds at all of them."""
        for finding, own in self._sites.items():
            at = "" if len(own) == sites else f"at {some_of(list(own))}, "
            yield replace(finding, message=at + finding.message)
        for source, key in (("weather", "weather"), ("grid_regions", "grid_region")):
            if getattr(self._sources, source) and key not in self._asked:
                reason = f"it serves sites that have coordinates and no {key}"
                reason += " for sources.emissions" * (key == "grid_region")
                yield setting_unused(f"sources.{source}", reason)

    def _time_zone(self, point: Point, weather: str | None) -> _Answer:
        with suppress(InputError):  # A slip in the sign must not move the clock by half a day.
            east = self._station(weather)[1] if weather else point[1]
            if _WRONG_SIGN_DEGREES < abs(east - point[1]) < 360 - _WRONG_SIGN_DEGREES:
                return {}, []
        if (zone := time_zone_at(point)) is None:
            return {}, [_unplaced("time_zone", "the coordinates lie on the open sea")]
        message = "the time zone is that of the coordinates"
        return {"time_zone": zone}, [_note("time_zone", message, zone)]

    def _tract(self, point: Point, is_approximate: bool) -> _Answer:
        if self._tracts is None or is_approximate:
            return {}, []
        if (tract := self._tracts.at(point)) is None:
            return {}, [_unplaced("tract", "the coordinates lie in no tract of sources.tracts")]
        return {"tract": tract}, [_note("tract", "the tract is the one that holds the coordinates")]

    def _weather(self, point: Point) -> _Answer:
        if not self._sources.weather:
            return {}, []
        index, km = nearest(point, self._stations)
        if km > self._sources.weather_within_km:
            return {}, []
        step = next(step for step in (10, 25, 50, 100, 250, 1000, 20_100) if km <= step)
        message = f"the nearest weather file is taken, recorded within {step:,} km"
        file = self._sources.weather[index]
        return {"weather": file}, [replace(_note("weather", message), file=file)]

    def _region(self, point: Point, constant: frozenset[str]) -> _Answer:
        """Each pollutant takes the kind of region that its first file has."""
        kinds = {name: kind for name, kind in self._factors[0].items() if name not in constant}
        by_kind = {kind: self._region_for(point, is_avert=kind) for kind in set(kinds.values())}
        names = {name: found for name, kind in kinds.items() if (found := by_kind[kind])}
        if not names:
            message = "the coordinates lie in no region of sources.grid_regions"
            return {}, [_unplaced("grid_region", message)] if kinds and self._regions else []
        region, basis = next(iter(names.values()))
        others = {name: own for name, (own, _) in names.items() if name and own != region}
        shown = None if region.isdecimal() else region
        return {"grid_region": region, "regions": others}, [_note("grid_region", basis, shown)]

    def _region_for(self, point: Point, *, is_avert: bool) -> tuple[str, str] | None:
        if not is_avert and (around := self._factors[1]().around(point)):
            return around[0].code, "the grid region is that of the nearest ZIP code"
        if self._regions is not None:
            found = self._regions.at(point)
            how = "lies within five miles of" if found and found.away_m else "holds"
            return found and (found.name, f"the grid region is the one that {how} the coordinates")
        code = avert_region_of_state(point) if is_avert else None
        return (code, "the grid region is that of the whole state") if code else None

    @cached_property
    def _factors(self) -> tuple[dict[str, bool], Callable[[], ZipAreas]]:
        """Whether AVERT has each pollutant that needs a region, and the ZIP areas that are mapped.

        Files that cannot be read have no regions here; the stage that stores them says why.
        """
        from ingest.emissions import read_emissions

        try:
            emissions = read_emissions(self._sources.emissions)
        except InputError:
            return {}, lambda: ZipAreas([])
        series = emissions.factors.select("pollutant", "format", "region")
        kinds = {
            name or "": rows["format"][0].startswith("avert")
            for (name,), rows in series.group_by("pollutant", maintain_order=True)
            if rows["region"][0] is not None and rows["region"].drop_nulls().n_unique() > 1
        }
        codes = {alias for alias in emissions.aliases["alias"] if alias.isdecimal()}
        return kinds, cache(lambda: zip_areas().among(codes) if codes else ZipAreas([]))


def _note(key: str, message: str, value: str | None = None) -> Finding:
    remedy = f"Set `{key}` to choose another."
    return Finding("assumption", f"looked_up_{key}", message, key=key, value=value, remedy=remedy)


def _unplaced(key: str, message: str) -> Finding:
    remedy = f"Check `latitude` and `longitude`, or set `{key}`."
    return Finding("warning", "place_unknown", message, key=key, remedy=remedy)


@lru_cache(maxsize=4096)
def _station(file: str, _sha256: str) -> Point:
    from ingest.weather import read_place

    return read_place(file)
