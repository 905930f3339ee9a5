"""Multiplies the inputs of a case as its `scale` settings ask.

Names carry their units, so the amounts to multiply are found by name.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from models.arrays import Floats
from models.case import Case
from models.settings.base import Section
from models.settings.control import SPOT_PRICES, EventPrice
from models.settings.reading import remembered
from models.settings.scale import Scale
from models.technologies.base import Technology
from models.technologies.thermal_loads import series_key

_S = TypeVar("_S", bound=Section)
_Chosen = Callable[[Section, str], bool]
_AS_GIVEN = Scale()


@cache
def is_purchase(cell: str) -> bool:
    return cell.startswith(("capex_usd", "replacement_usd")) or cell == "cost_curve"


@cache
def is_incentive(cell: str) -> bool:
    is_aid = any(kind in cell for kind in ("grant", "rebate", "production_incentive"))
    return cell == "itc_fraction" or (is_aid and not cell.endswith("_years"))


@cache
def is_price(cell: str) -> bool:
    return is_purchase(cell) or is_incentive(cell) or cell.startswith("om_")


_CELLS: dict[str, Callable[[str], bool]] = {
    "equipment_prices": is_purchase,
    "upkeep": lambda cell: cell.startswith("om_"),
    "incentives": is_incentive,
}


def _product(name: str, value: Any, factor: float) -> Any:
    if name == "cost_curve":
        return tuple((kw, usd_per_kw * factor) for kw, usd_per_kw in value)
    return tuple(each * factor for each in value) if isinstance(value, tuple) else value * factor


def _times(section: _S, chosen: _Chosen, scale: Scale, group: str) -> _S:
    """A copy with the chosen amounts multiplied, at any depth.

    The multiple is read only where there is an amount, so that an idle one is reported.
    """
    if vars(scale)[group] == 1:
        return section
    changes: dict[str, Any] = {}
    for name, value in vars(section).items():
        if isinstance(value, Section):
            changes[name] = _times(value, chosen, scale, group)
        elif isinstance(value, tuple) and value and isinstance(value[0], Section):
            changes[name] = tuple(_times(each, chosen, scale, group) for each in value)
        elif value and chosen(section, name):
            changes[name] = _product(name, getattr(section, name), getattr(scale, group))
    is_same = all(value is vars(section)[name] for name, value in changes.items())
    return section if is_same else section.model_copy(update=changes)


@remembered(64)
def _repriced(section: _S, scale: Scale) -> _S:
    """Remembered, since many sites share a tariff and it has many parts."""
    return _times(section, lambda _, name: "usd" in name, scale, "electricity_prices")


def _is_event_price(section: Section, name: str) -> bool:
    return isinstance(section, EventPrice) and "usd" in name


def _row(row: Technology, scale: Scale) -> Technology:
    for group, is_cell in _CELLS.items():
        row = _times(row, lambda _, cell: is_cell(cell), scale, group)  # noqa: B023
    return row


def _group_of(series: str) -> str | None:
    if series == series_key("cooling"):
        return "load"
    if series.startswith("fuels."):
        return "fuel_prices"
    return "electricity_prices" if series == SPOT_PRICES else None


def scaled(case: Case, scale: Scale | None = None) -> Case:
    """The case with its `scale` worked into its inputs. A microgrid's holds for all its members."""
    scale = scale or vars(case.settings)["scale"]
    if scale == _AS_GIVEN and all(vars(m.settings)["scale"] == scale for m in case.members):
        return case

    def priced(section: _S) -> _S:
        return section if vars(scale)["electricity_prices"] == 1 else _repriced(section, scale)

    def arrays(given: Mapping[str, Floats], group_of: Callable[[str], str | None]) -> Any:
        return {
            name: values * getattr(scale, group) if (group := group_of(name)) else values
            for name, values in given.items()
        }

    given = vars(case.settings)
    settings = {
        "scale": _AS_GIVEN,
        "billing": priced(given["billing"]),
        "export": priced(given["export"]),
        "control": given["control"]
        and _times(given["control"], _is_event_price, scale, "electricity_prices"),
        "fuels": {
            name: _times(fuel, lambda _, cell: cell == "usd_per_unit", scale, "fuel_prices")
            for name, fuel in given["fuels"].items()
        },
        "finance": _times(
            given["finance"], lambda _, name: name == "received_fraction", scale, "incentives"
        ),
    }
    return replace(
        case,
        settings=case.settings.model_copy(update=settings),
        load_kw=case.load_kw * scale.load,
        outage_load_kw=None if case.outage_load_kw is None else case.outage_load_kw * scale.load,
        tariff=case.tariff and priced(case.tariff),
        other_tariffs=tuple(map(priced, case.other_tariffs)),
        technologies=tuple(_row(row, scale) for row in case.technologies),
        output_kw_per_kw=arrays(case.output_kw_per_kw, lambda _: "sun_and_wind"),
        series=arrays(case.series, _group_of),
        members=tuple(scaled(member, scale) for member in case.members),
    )
