"""Reads each file that the plans name, once, into the warehouse."""

import logging
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import inf
from pathlib import Path

from flows.inputs.files import Files
from flows.inputs.memo import Memo
from flows.inputs.refs import InputRef
from flows.inputs.series import MeterSource, production_source, wanted_series
from ingest import weather
from ingest.communities import read_communities
from ingest.emissions import read_damages, read_emissions
from ingest.loads import is_reference, read_meter, read_reference_building
from ingest.tariffs import read_tariff
from ingest.tariffs.demand_readings import SHORTEST_DEMAND_MINUTES
from ingest.tariffs.prices import read_price_series
from models.findings import Finding, InputError
from models.inputs.defaults import LoadCalendar
from models.inputs.emissions import Damages, Emissions
from models.inputs.loads.channels import behind_generation, demand_channel
from models.inputs.loads.choice import pick_series
from models.inputs.loads.series import MeterSeries
from models.settings.billing import Billing
from models.settings.meter import Meter
from models.study import InputFile, Plan, Study
from models.tariff.structure import Tariff
from models.technologies.weather_driven import WeatherDriven
from warehouse.inputs.database import StorageError
from warehouse.inputs.store import InputStore

_log = logging.getLogger(__name__)


def errors_of(error: Exception, file: str | None) -> tuple[Finding, ...]:
    """Even a fault that no reader foresaw stops only the sites that use the file."""
    if isinstance(error, InputError):
        return tuple(replace(one, file=one.file or file) for one in error.findings)
    if isinstance(error, MemoryError | OSError | StorageError):
        raise error
    _log.debug("could not use %s", file, exc_info=error)
    message = f"this could not be used ({type(error).__name__}: {str(error)[:200]})"
    remedy = "`derfolio inspect` shows how the file is understood."
    return (Finding("error", "unforeseen", message, file, remedy=remedy),)


class Ingestion:
    """Knows where in the warehouse each input went."""

    def __init__(
        self, study: Study, store: InputStore, memo: Memo, known: Iterable[InputFile] = ()
    ) -> None:
        self.memo, self.sources = memo, study.settings.sources
        self.files = Files(known)
        self.findings: list[Finding] = []
        self.weather: dict[str, InputRef] = {}
        self.tariffs: dict[tuple[str, Billing], InputRef] = {}
        self.prices: dict[tuple[str, Billing], InputRef] = {}
        self.meters: dict[MeterSource, InputRef] = {}
        self.calendars: dict[int, LoadCalendar] = {}
        self._study, self._store = study, store

    @cached_property
    def emissions(self) -> Emissions:
        return self.memo.call(_packed_emissions, self._study.settings.sources.emissions)

    @cached_property
    def damages(self) -> Damages:
        return self.memo.call(read_damages, self._study.settings.sources.health_prices)

    def read_sources(self) -> None:
        """What the whole study shares. Raises `InputError`, since no site is to blame."""
        settings = self._study.settings
        self.files.note("study", self._study.path)
        self.files.note("sites", settings.sites)
        self.files.note("catalog", settings.catalog, *settings.sources.costs)
        self.files.note("boundaries", *settings.sources.tracts, settings.sources.grid_regions)
        self._store.add_catalog(self._study.catalog)
        errors: list[Finding] = []
        for read in (self._read_emissions, self._read_damages, self._read_communities):
            try:
                self.findings += read()
            except Exception as error:
                errors += errors_of(error, None)
        if errors:
            raise InputError(*errors)

    def read_weather(self, plans: Sequence[Plan]) -> None:
        files = [plan.settings.weather for plan in plans]
        files += [file for file in _profile_files(plans) if self.memo.call(_is_weather, file)]
        for file in dict.fromkeys(filter(None, files)):
            noted = self.files.note("weather", file)
            self.weather[file] = _attempt(partial(self._read_weather, file), file, noted)

    def read_tariffs(self, plans: Sequence[Plan]) -> None:
        for name, terms in dict.fromkeys(one for plan in plans for one in plan.settings.tariffs()):
            noted = self.files.note("tariff", name)
            prices = terms.prices, terms.export_prices, terms.generation_rate
            noted += self.files.note("prices", *prices)
            read = partial(self._read_tariff, name, terms)
            self.tariffs[name, terms] = _attempt(read, name, noted)
        controls = filter(None, (plan.settings.control for plan in plans))
        for file, billing in dict.fromkeys((c.spot_prices, c.spot_billing) for c in controls):
            if file is not None:
                read, noted = (
                    partial(self._read_prices, file, billing),
                    self.files.note("prices", file),
                )
                self.prices[file, billing] = _attempt(read, file, noted)

    def read_loads(self, plans: Sequence[Plan]) -> None:
        """One file at a time, so that memory does not grow with their number."""
        sources = dict.fromkeys(wanted.source for plan in plans for wanted in wanted_series(plan))
        sources |= dict.fromkeys(source.shape for source in sources if source.shape)
        profiles = (file for file in _profile_files(plans) if file not in self.weather)
        sources |= dict.fromkeys(map(production_source, profiles))
        by_read: defaultdict[tuple[str, Meter | str], list[MeterSource]] = defaultdict(list)
        for source in sources:
            how = source.end_use if is_reference(source.name) else source.meter.for_reading()
            by_read[source.name, how].append(source)
        for sharing in by_read.values():
            self._read_series(sharing)

    def _read_series(self, sources: list[MeterSource]) -> None:
        first = sources[0]
        try:
            candidates, files = self._candidates(first)
        except Exception as error:
            files = self.files.note("load", first.name)
            self.meters |= dict.fromkeys(
                sources, InputRef(None, files, errors_of(error, first.name))
            )
            return
        numbers: dict[Hashable, int] = {}

        may_have_demand = any(
            one.info.channel == "demand" or "demand" in one.info.name.lower() for one in candidates
        )

        def stored(series: MeterSeries) -> int:
            if (key := (series.info, series.findings)) not in numbers:
                numbers[key] = self._store.add_meter(series, first.name)
                self.calendars[numbers[key]] = LoadCalendar.of(series)
            return numbers[key]

        def keep(source: MeterSource) -> InputRef:
            series = candidates[0]
            if source.is_net and not is_reference(source.name):
                series = behind_generation(candidates, source.meter, source.site)
            elif not is_reference(source.name):
                series = pick_series(candidates, source.meter, source.quantity, source.site)
            is_coarse = (series.info.interval_minutes or inf) > SHORTEST_DEMAND_MINUTES
            demand = None
            if may_have_demand and is_coarse and source.quantity == "electricity":
                demand = demand_channel(candidates, source.meter, source.site)
            return InputRef(stored(series), demand=stored(demand) if demand else None)

        for source in sources:
            self.meters[source] = _attempt(partial(keep, source), source.name, files)

    def _candidates(
        self, source: MeterSource
    ) -> tuple[Sequence[MeterSeries], tuple[InputFile, ...]]:
        if not is_reference(source.name):
            files = self.files.note("load", source.name)
            read = self.memo.call(read_meter, Path(source.name), source.meter.for_reading())
            return read.series, files
        folder = self._study.settings.sources.reference_buildings
        series = self.memo.call(read_reference_building, folder, source.name, source.end_use)
        totals = str(Path(folder or "", "annual_totals.csv"))
        return [series], self.files.note("reference_buildings", series.info.file, totals)

    def _read_weather(self, file: str) -> InputRef:
        return InputRef(self._store.add_weather(self.memo.call(weather.read_weather, file)))

    def _read_tariff(self, file: str, billing: Billing) -> InputRef:
        tariff, findings = self.memo.call(read_tariff, Path(file), billing)
        return InputRef(self._store.add_tariff(tariff, file), findings=tuple(findings))

    def _read_prices(self, file: str, billing: Billing) -> InputRef:
        series, findings = self.memo.call(read_price_series, Path(file), billing)
        return InputRef(
            self._store.add_tariff(Tariff(prices=series), file), findings=tuple(findings)
        )

    def _read_emissions(self) -> Iterable[Finding]:
        files = self._study.settings.sources.emissions
        self.files.note("emissions", *files)
        self._store.add_emissions(self.emissions)
        return self.emissions.findings

    def _read_damages(self) -> Iterable[Finding]:
        if not (files := self._study.settings.sources.health_prices):
            return ()
        self.files.note("health_prices", *files)
        self._store.add_damages(self.damages)
        return self.damages.findings

    def _read_communities(self) -> Iterable[Finding]:
        files = self._study.settings.sources.communities
        self.files.note("communities", *files)
        communities = self.memo.call(read_communities, [Path(file) for file in files])
        self._store.add_communities(communities.frame)
        return communities.findings


def _packed_emissions(files: Sequence[str]) -> Emissions:
    return read_emissions(files).packed()


def _attempt(read: Callable[[], InputRef], file: str, files: tuple[InputFile, ...]) -> InputRef:
    try:
        return replace(read(), files=files)
    except Exception as error:
        return InputRef(None, files, errors_of(error, file))


def _profile_files(plans: Sequence[Plan]) -> list[str]:
    chosen = {id(plan.technologies): plan.technologies for plan in plans}
    technologies = (technology for own in chosen.values() for technology in own)
    files = (each.profile for each in technologies if isinstance(each, WeatherDriven))
    return list(dict.fromkeys(filter(None, files)))


def _is_weather(file: str) -> bool:
    """A PVWatts download is a production profile that the weather readers know."""
    try:
        return weather.describe(file) is not None
    except InputError:
        return True  # theirs, but broken: reading it gives the message
