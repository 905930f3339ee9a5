"""Heat from a field of solar collectors."""

import numpy as np

from models.arrays import Floats
from models.findings import refusal
from models.inputs.production.sun import locate_sun
from models.inputs.production.weather import Weather
from models.settings.thermal import SolarCollector
from models.timeline import Timeline

_RATED_W_PER_M2 = 1000
_ALBEDO = 0.2


def air_temperature_c(weather: Weather, timeline: Timeline) -> Floats:
    """The outdoor temperature in each step."""
    if not weather.has("temperature_c"):
        message, remedy = "the file has no air temperature", "Use a full weather file."
        raise refusal("weather_gap", message, file=weather.station.file, remedy=remedy)
    return weather.on_timeline(weather.filled("temperature_c"), timeline)


def collector_output(weather: Weather, collector: SolarCollector, timeline: Timeline) -> Floats:
    """kW of heat for each kW of rating, under an isotropic sky.

        output = max(0, irradiance - loss / optical efficiency x (fluid - air)) / 1,000 W/m²

    This is the Hottel-Whillier equation over the collector's rating, with irradiance in W/m² and
    loss in W/m²K. See Duffie and Beckman, Solar Engineering of Thermal Processes, chapter 6.
    """
    from pvlib import irradiance  # Slow, and the air temperature needs none.

    if weather.has("ac_kw_per_kw"):
        message, remedy = "a PV profile says nothing of solar heat", "Use a full weather file."
        raise refusal("weather_gap", message, file=weather.station.file, remedy=remedy)
    sun, latitude = locate_sun(weather), weather.station.latitude
    dni, dhi = weather.filled("dni_w_per_m2") * sun.is_up, weather.filled("dhi_w_per_m2")
    on_plane = irradiance.get_total_irradiance(
        abs(latitude) if collector.tilt == "latitude" else collector.tilt,
        180 * (latitude >= 0) if collector.azimuth == "equator" else collector.azimuth,
        sun.zenith,
        sun.azimuth,
        dni=dni,
        ghi=dhi + dni * np.maximum(np.cos(np.radians(sun.zenith)), 0),
        dhi=dhi,
        albedo=_ALBEDO,
    )["poa_global"]
    warmer_k = np.maximum(collector.fluid_c - weather.filled("temperature_c"), 0)
    lost = collector.loss_w_per_m2_k / collector.optical_efficiency * warmer_k
    return weather.on_timeline(np.maximum(on_plane - lost, 0) / _RATED_W_PER_M2, timeline)
