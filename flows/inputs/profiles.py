"""Lays what the warehouse holds on a timeline, once for all the cases that need it alike."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from flows.inputs.ingestion import Ingestion, errors_of
from flows.inputs.refs import Appraisal, InputRef
from flows.inputs.series import MeterSource, production_source
from ingest.parsing.probes import sha256_of
from ingest.tariffs.demand_readings import unmodelled_demand
from models.arrays import Floats
from models.findings import Finding, InputError
from models.inputs.emissions import GridFactors, grid_factors
from models.inputs.loads.grade import graded
from models.inputs.loads.load import Load
from models.inputs.loads.placing import place
from models.inputs.loads.series import MeterSeries, Quantity
from models.inputs.loads.soundness import Plant, Review, review
from models.inputs.net_load import gross_load
from models.inputs.production import Weather
from models.inputs.production.collector import air_temperature_c, collector_output
from models.inputs.production.profile import place_profile, place_solar_profile
from models.settings.billing import Billing, Export
from models.settings.case import Settings
from models.settings.grid import GridEmissions
from models.settings.meter import Meter
from models.settings.solar import PvArray, WindTurbine
from models.settings.thermal import SolarCollector
from models.study import InputFile
from models.tariff.rates import lay_out
from models.tariff.structure import Tariff
from models.technologies.weather_driven import WeatherDriven
from models.timeline import Timeline
from validation import measures
from validation.measured import Kind, MeasuredInput
from warehouse.inputs.store import InputStore, ProfileUnit

_WEATHERS_IN_MEMORY = 32


class Profiles:
    """Opens no file. An input that cannot be made has errors, and no number."""

    def __init__(self, ingestion: Ingestion, store: InputStore) -> None:
        self._ingestion, self._store = ingestion, store
        self._call = ingestion.memo.call
        self._refs: dict[Hashable, InputRef] = {}
        self.read_weather = lru_cache(_WEATHERS_IN_MEMORY)(store.weather)
        self.read_tariff = lru_cache(None)(store.tariff)
        self._read_meter = lru_cache(2)(store.meter)
        self._reviews: dict[Hashable, Review] = {}

    def weather(self, file: str) -> InputRef:
        stored = self._ingestion.weather[file]

        def make(number: int) -> InputRef:
            measured = self._call(measures.of_weather, self.read_weather(number))
            return InputRef(number, measured=(replace(measured, number=number),))

        return self._once(("weather", file), "weather", file, stored, make)

    def review(self, source: MeterSource, zone: str | None, plant: Plant) -> Review:
        """Of the whole record of a site's load."""
        number = self._ingestion.meters[source].number
        if (key := (number, source.meter, zone, plant)) not in self._reviews:
            self._reviews[key] = Review()
            try:
                if number is not None:
                    self._reviews[key] = self._call(review, self._read_meter(number), *key[1:])
            except Exception as error:
                (found, *_) = errors_of(error, source.name)
                self._reviews[key] = Review.failed(found)
        return self._reviews[key]

    def load(
        self,
        source: MeterSource,
        timeline: Timeline,
        annual_kwh: float | None = None,
        netted: tuple[tuple[int, float], ...] = (),
        reviewed: Review | None = None,
    ) -> InputRef:
        """`netted` holds the profile and the kW of each plant whose output the meter nets."""
        stored = self._ingestion.meters[source]
        shape = self.load(source.shape, timeline) if source.shape else InputRef()
        if source.shape and shape.number is None:
            return shape

        def make(number: int) -> InputRef:
            series, meter = self._read_meter(number), source.meter
            series = reviewed.marking(series) if reviewed else series
            shape_kw = None if shape.number is None else self._store.profile(shape.number)
            if source.is_net:
                outputs = (kw * self._store.profile(profile) for profile, kw in netted)
                output_kw = sum(outputs, np.zeros(len(timeline)))
                load = self._call(
                    gross_load, series, output_kw, timeline, meter, annual_kwh, shape_kw
                )
            else:
                how = meter, source.quantity, annual_kwh, shape_kw
                load = self._call(_placed, series, timeline, *how)
            is_scaled = annual_kwh is not None
            load, grade = graded(load, series, reviewed, is_scaled) if reviewed else (load, None)
            own = self._keep(load, source)
            if reviewed and grade:
                place_in_store = number, own.measured[0].number
                appraisal = Appraisal(grade, reviewed, load.days_used, *place_in_store)
                own = replace(own, appraisal=appraisal)
            return replace(own, files=shape.files, measured=own.measured + shape.measured)

        shared = replace(source, site=None)
        key = (stored.number, shared, stored.findings, timeline, annual_kwh, netted, reviewed)
        return self._once(key, "loads", source.name, stored, make, source.meter_key)

    def unmodelled_demand(
        self,
        source: MeterSource,
        load: int,
        tariff: int | None,
        settings: Settings,
        timeline: Timeline,
    ) -> list[Finding]:
        """Names a meter's demand channel, with the dollars that rest on it where they are known."""
        stored = self._ingestion.meters[source]
        if stored.number is None or stored.demand is None:
            return []
        is_billed = settings.annual_kwh is None and not source.is_net
        load_kw, rates = self._store.profile(load).clip(min=0) if is_billed else None, None
        if tariff is not None:
            with suppress(InputError):  # The tariff has its own error then.
                rates = lay_out(self.read_tariff(tariff), timeline, settings.billing, Export())[0]
        demand, is_shaped = (
            self._read_meter(stored.demand),
            self._read_meter(stored.number).is_bills,
        )
        return [unmodelled_demand(demand, load_kw, rates, source.meter, is_shaped)]

    def total_load(
        self, name: str, parts: tuple[tuple[int, float], ...], timeline: Timeline
    ) -> int:
        """The profile of some loads together, each given with its number of copies."""
        if (key := ("total", name, parts)) not in self._refs:
            kw = np.sum([copies * self._store.profile(part) for part, copies in parts], axis=0)
            self._refs[key] = InputRef(self._store.add_profile(kw, name, "kW", timeline))
        return self._refs[key].number or 0

    def unread_load(self, source: MeterSource) -> InputRef:
        """The errors of a load that gave no calendar to lay anything on."""
        stored = self._ingestion.meters[source]
        return _refused("loads", source.name, stored.findings, stored.files, source.meter_key)

    def tariff(self, file: str, settings: Settings, timeline: Timeline | None) -> InputRef:
        stored = self._ingestion.tariffs[file, settings.billing]

        def make(number: int) -> InputRef:
            if timeline is None:
                return InputRef(
                    measured=(MeasuredInput("tariffs", file, findings=stored.findings),)
                )
            measured, prices = self._rated(
                stored, file, timeline, settings.billing, settings.export
            )
            return InputRef(number, measured=(measured,), prices=prices)

        key = (file, settings.billing, settings.export, timeline)
        return self._once(key, "tariffs", file, stored, make)

    def prices(self, file: str, billing: Billing, timeline: Timeline) -> InputRef:
        """A price series that no bill follows. It is judged as a tariff of those prices."""
        stored = self._ingestion.prices[file, billing]

        def make(number: int) -> InputRef:
            measured, profile = self._rated(stored, file, timeline, billing, Export())
            return InputRef(profile, measured=(measured,))

        return self._once((file, billing, timeline), "tariffs", file, stored, make)

    def _rated(
        self, stored: InputRef, file: str, timeline: Timeline, billing: Billing, export: Export
    ) -> tuple[MeasuredInput, int]:
        """What is to be judged of a stored tariff, and the profile of its energy price."""
        tariff = self.read_tariff(stored.number)
        measured, prices = self._call(_rated, tariff, file, timeline, billing, export)
        findings = (*stored.findings, *measured.findings)
        profile = self._store.add_profile(prices, file, "USD/kWh", timeline)
        return replace(measured, findings=findings, number=stored.number), profile

    def output(self, technology: WeatherDriven, settings: Settings, timeline: Timeline) -> InputRef:
        """kW for each kW, from the technology's own profile or else the site's weather."""
        file = technology.profile or settings.weather or ""
        if file not in self._ingestion.weather:
            return self._own_output(technology, file, settings, timeline)
        checked = self.weather(file)
        found = (*checked.measured[0].findings, *checked.measured[0].evidence)
        if checked.number is None or any(one.severity == "error" for one in found):
            return replace(checked, number=None)
        if (build := technology.build(settings.pv)) is None:
            message = f"{technology.name} has no model of its output in the weather"
            remedy = "Give a profile of its kW for each kW installed."
            error = Finding("error", "missing_setting", message, file, remedy=remedy)
            return _refused("weather", file, (error,), checked.files, "meter")

        def make(number: int) -> InputRef:
            values = self._call(_output, self.read_weather(number), build, timeline)
            name = f"{technology.kind} output from {file}"
            profile = self._store.add_profile(values, name, "kW/kW", timeline)
            return InputRef(profile, measured=checked.measured)

        stored = self._ingestion.weather[file]
        return self._once((file, build, timeline), "weather", file, stored, make)

    def air_temperature(self, file: str, timeline: Timeline) -> InputRef:
        def make(number: int) -> InputRef:
            values = air_temperature_c(self.read_weather(number), timeline)
            name = f"air temperature of {file}"
            return InputRef(self._store.add_profile(values, name, "°C", timeline))

        stored = self._ingestion.weather[file]
        return self._once((file, "air", timeline), "weather", file, stored, make)

    def factors(
        self, settings: Settings, timeline: Timeline, files: tuple[InputFile, ...]
    ) -> InputRef:
        region, choice = settings.grid_region, settings.grid_emissions
        name = f"grid region {region}" if region else "grid"

        def make(_: int) -> InputRef:
            factors = self._call(
                self._grid_factors, self._ingestion.sources.emissions, region, choice, timeline
            )
            numbers = {
                pollutant: self._store.add_profile(kg, f"{pollutant} of {name}", "kg/kWh", timeline)
                for pollutant, kg in factors.kg_per_kwh.items()
            }
            return InputRef(
                measured=measures.of_factors(factors, name, numbers), by_pollutant=numbers
            )

        key = ("factors", region, choice.model_dump_json(), timeline)
        return self._once(key, "emission_factors", None, InputRef(0, files), make)

    def _grid_factors(
        self, files: tuple[str, ...], region: str | None, choice: GridEmissions, timeline: Timeline
    ) -> GridFactors:
        """Known by the files, so that a worker need not load all their factors to find it kept."""
        for file in files:
            sha256_of(file)
        return grid_factors(self._ingestion.emissions, region, choice, timeline)

    def _own_output(
        self, technology: WeatherDriven, file: str, settings: Settings, timeline: Timeline
    ) -> InputRef:
        source = production_source(file)
        is_solar, north, east = technology.follows_sun, settings.latitude, settings.longitude
        site = None
        if is_solar and north is not None and east is not None:
            site = round(north), round(east)  # to two minutes of the sun's time: neighbours share

        def make(number: int) -> InputRef:
            series = self._store.meter(number)
            if is_solar:
                return self._keep(place_solar_profile(series, timeline, site), source)
            return self._keep(place_profile(series, timeline), source)

        key = (source, timeline, is_solar, site)
        return self._once(key, "loads", file, self._ingestion.meters[source], make)

    def _keep(self, load: Load, source: MeterSource) -> InputRef:
        unit: ProfileUnit = "kW/kW" if source.quantity == "production" else "kW"
        profile = self._store.add_profile(load.kw, source.name, unit, load.timeline, load.repairs)
        measured = (measures.of_load(load, source.name, profile),)
        if load.errors:  # nothing is built on it
            return InputRef(measured=measured)
        energy_kwh = float(load.kw.sum()) * load.timeline.step_hours
        return InputRef(profile, measured=measured, energy_kwh=energy_kwh)

    def _once(
        self,
        key: Hashable,
        kind: Kind,
        file: str | None,
        stored: InputRef,
        make: Callable[[int], InputRef],
        meter_key: str = "meter",
    ) -> InputRef:
        if (ref := self._refs.get(key)) is None:
            ref = _refused(kind, file, stored.findings, stored.files, meter_key)
            if stored.number is not None:
                try:
                    made = make(stored.number)
                    ref = replace(made, files=stored.files + made.files)
                except Exception as error:
                    ref = _refused(kind, file, errors_of(error, file), stored.files, meter_key)
            self._refs[key] = ref
        return ref


def _placed(
    series: MeterSeries,
    timeline: Timeline,
    meter: Meter,
    quantity: Quantity,
    annual_kwh: float | None,
    shape_kw: Floats | None,
) -> Load:
    return place(
        series, timeline, meter, quantity=quantity, annual_kwh=annual_kwh, shape_kw=shape_kw
    )


def _output(
    weather: Weather, build: PvArray | WindTurbine | SolarCollector, timeline: Timeline
) -> Floats:
    """The models are imported here, so that a run which finds every output kept needs no pvlib."""
    from models.inputs.production import pv_output, wind_output

    if isinstance(build, WindTurbine):
        return wind_output(weather, build, timeline)
    if isinstance(build, SolarCollector):
        return collector_output(weather, build, timeline)
    return pv_output(weather, build, timeline)


def _rated(
    tariff: Tariff, file: str, timeline: Timeline, billing: Billing, export: Export
) -> tuple[MeasuredInput, Floats]:
    rates = lay_out(tariff, timeline, billing, export)[0]
    notes = (replace(note, file=note.file or file) for note in rates.findings)
    return measures.of_tariff(rates, file, notes), rates.import_usd_per_kwh


def _refused(
    kind: Kind,
    file: str | None,
    errors: tuple[Finding, ...],
    files: tuple[InputFile, ...],
    meter_key: str,
) -> InputRef:
    findings = tuple(
        replace(error, remedy=error.remedy and error.remedy.replace("`meter.", f"`{meter_key}."))
        for error in errors
    )
    return InputRef(
        None, files, measured=(MeasuredInput(kind, file or kind, findings=findings, file=file),)
    )
