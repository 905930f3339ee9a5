"""A change to one setting, a range of them, and both in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from models.findings import refusal
from models.settings.stress import Basis, basis_of
from models.study import Plan

_LABELS = {
    "scale.electricity_prices": "Electricity prices",
    "scale.equipment_prices": "Equipment prices",
    "scale.upkeep": "Upkeep costs",
    "scale.fuel_prices": "Fuel prices",
    "scale.incentives": "Incentives",
    "scale.load": "Electricity use",
    "scale.sun_and_wind": "Solar and wind output",
    "finance.electricity_escalation": "Yearly rise of electricity prices",
    "finance.om_escalation": "Yearly rise of upkeep costs",
    "finance.discount_rate": "Discount rate",
    "finance.years": "Years counted",
    "finance.loan.rate": "Interest on the loan",
    "finance.ppa.usd_per_kwh": "Price of the PPA",
    "annual_kwh": "Electricity use, kWh a year",
}
_UNITS = {"capex": "price", "om": "upkeep", "itc": "tax credit", "usd": "$", "kw": "kW", "pv": "PV"}


def label_of(setting: str, moves_fuel: bool = False) -> str:
    """`moves_fuel` is whether a fuel that is burned takes the escalation of electricity."""
    if moves_fuel and setting == "finance.electricity_escalation":
        return "Yearly rise of all energy prices"
    if setting.startswith("fuels.") and setting.endswith(".escalation"):
        fuel = setting.removeprefix("fuels.").removesuffix(".escalation")
        return f"Yearly rise of {fuel.replace('_', ' ')} prices"
    words = setting.removeprefix("equipment.").replace(".", " ").replace("_", " ").split()
    text = " ".join((_UNITS | {"kwh": "kWh", "co2": "CO2"}).get(word, word) for word in words)
    return _LABELS.get(setting, text[:1].upper() + text[1:])


def is_rate(setting: str) -> bool:
    rates = ("escalation", "_rate", ".rate", "degradation_per_year", "decline_per_year")
    return setting.endswith(rates) or ".escalation_by_pollutant." in setting


@dataclass(frozen=True)
class Change:
    """`text` is a value as a study file writes it; None restores the default.

    Two ways to write one change, such as `minus 1%` and `plus -0.01`, are equal.
    """

    setting: str
    text: str | None = field(compare=False)
    planned: float | None = field(default=1.0, compare=False)
    """For the words of a `scale` setting: the designs' own multiple, or None if they differ."""
    _meaning: object = field(init=False, repr=False)

    def __post_init__(self) -> None:
        basis, number = basis_of(self.text)
        is_relative = basis != "value" and number is not None
        object.__setattr__(self, "_meaning", (basis, number) if is_relative else self.text)

    @classmethod
    def to(cls, setting: str, basis: Basis, number: float, planned: float | None = 1.0) -> Self:
        text = repr(float(number)) if basis == "value" else f"{basis} {number:.12g}"
        return cls(setting, text, planned)

    @property
    def is_none(self) -> bool:
        """Whether it leaves every site's own number as it is."""
        return self._meaning in (("times", 1), ("plus", 0))

    def value_for(self, plan: Plan) -> Any:
        """What to write in the place of a case's own value. Raises `InputError`."""
        basis, number = basis_of(self.text)
        if basis == "value" or number is None:
            return self.text
        own = _own_value(plan, self.setting)
        amounts = own if isinstance(own, tuple) else (own,)
        if not all(isinstance(each, int | float) for each in amounts):
            remedy = "Give a plain value, or vary one of the `scale` settings."
            message = "the case has no number here to start from"
            raise refusal("bad_value", message, key=self.setting, value=self.text, remedy=remedy)
        changed = [each * number if basis == "times" else each + number for each in amounts]
        return changed if isinstance(own, tuple) else changed[0]

    @property
    def words(self) -> str:
        basis, number = basis_of(self.text)
        if number is None:
            name = (self.text or "the default").replace("\\", "/")
            return name if name.startswith("crb:") else name.rpartition("/")[2]
        if basis == "value" and self.setting.rpartition(".")[2] in ("year", "first_year"):
            return f"{number:.0f}"
        if basis == "value" and self.setting.startswith("scale."):
            if number and not self.planned:
                return f"{_plain(100 * number)}% of the unscaled input"
            basis, number = "times", round(number / (self.planned or 1), 12)
        way = "higher" if number > (basis != "plus") else "lower"
        if basis == "times":
            if number in (0, 1):
                return "as planned" if number else "none"
            return f"{_plain(100 * abs(number - 1))}% {way}"
        is_share = is_rate(self.setting) or self.setting.endswith("fraction")
        if basis == "value":
            return f"{_plain(100 * number)}%" if is_share else _plain(number)
        if not is_share:
            return f"{_plain(abs(number))} {way}"
        points = _plain(100 * abs(number))
        return f"{points} point{'' if points == '1' else 's'} {way}"


def _plain(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def _owner(plan: Plan, setting: str) -> tuple[object, list[str]] | None:
    """The equipment, fuel or settings that a setting is of, and its key there. Names may hold dots.

    None for equipment, or a fuel, that the case does not have.
    """
    section, *key = setting.split(".")
    if section not in ("equipment", "fuels"):
        return plan.settings, [section, *key]
    rows = {row.name: row for row in plan.technologies}
    for name, owner in (rows if section == "equipment" else plan.settings.fuels).items():
        parts = name.count(".") + 1
        if ".".join(key[:parts]).casefold() == name.casefold() and _starts_a_setting(key[parts:]):
            return owner, key[parts:]
    return None


def _starts_a_setting(key: Sequence[str]) -> bool:
    """The `5` of `pv1.5.max_kw` does not, so that is no cell of `pv1`."""
    return bool(key) and key[0][:1].isalpha()


def _own_value(plan: Plan, setting: str) -> Any:
    value, key = _owner(plan, setting) or (None, [])
    for name in key:
        parts = value if isinstance(value, dict) else getattr(value, "__dict__", {})
        value = {own.casefold(): part for own, part in parts.items()}.get(name.casefold())
    return value


def bears_on(change: Change, plan: Plan) -> bool:
    """False for a cell of equipment, or for a fuel, that the case does not have."""
    return _owner(plan, change.setting) is not None


@dataclass(frozen=True)
class Range:
    """Where a setting may lie: a triangular distribution, or without a peak a uniform one."""

    setting: str
    basis: Basis
    low: float
    likeliest: float | None
    high: float
    planned: float | None = 1.0
    """As in `Change`."""

    @classmethod
    def of(cls, setting: str, texts: Sequence[str], planned: float | None = 1.0) -> Self:
        numbers = [basis_of(text)[1] or 0.0 for text in texts]
        peak = numbers[1] if len(numbers) == 3 else None
        return cls(setting, basis_of(texts[0])[0], numbers[0], peak, numbers[-1], planned)

    def at(self, number: float) -> Change:
        return Change.to(self.setting, self.basis, number, self.planned)

    @property
    def words(self) -> str:
        return f"{self.at(self.low).words} to {self.at(self.high).words}"
