"""What a held design is worth under some changes, and how that is found out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from typing import Any, Self

import numpy as np

from models.accounting.account import CASH_STREAMS
from models.arrays import Floats
from models.case import Case, Status
from models.findings import Finding
from models.stress.changes import Change
from models.stress.held import DUTY_SHARES, HeldDesign, eased, holding
from models.study import Quarantined
from models.technologies.thermal_loads import site_fuel
from models.trial import Tables

Ask = tuple[HeldDesign, tuple[Change, ...]]
Solve = Callable[[Sequence[tuple[HeldDesign, Sequence[Case]]]], list[list[Tables]]]
"""The cases of a batch are solved in turn, so that they can share a dispatch."""
_DESIGNS_AT_ONCE = 64
_MOST_IN_A_BATCH = 40
_KEPT = ("npv_usd", "private_npv_usd", "bau_lcc_usd", "gap_usd", "load_kwh_per_year")


@dataclass(frozen=True)
class Bench:
    """Somewhere to have the cases of a study built under changes, and solved."""

    cases: Callable[[Sequence[Ask]], Iterable[Case | Quarantined]]
    """In the order of the asks, in which those of one design stand together."""
    solve: Solve
    other_years: Callable[[HeldDesign], Mapping[int, Sequence[Finding]]]
    """The other whole years that a design's meter holds, with the doubts about each."""

    def replay(self, design: HeldDesign, year: int) -> tuple[Change, ...]:
        """What puts a design on another year. A load that is scaled keeps its factor, since
        scaling each year to `annual_kwh` would hide how they differ."""
        moved, unscaled = Change("year", str(year)), Change("annual_kwh", None)
        (own,) = self.cases([(design, ())])
        if isinstance(own, Quarantined) or own.settings.annual_kwh is None:
            return (moved,)
        first, other = self.cases([(design, (unscaled,)), (design, (unscaled, moved))])
        if isinstance(first, Quarantined) or isinstance(other, Quarantined):
            return (moved,)
        return moved, Change.to("annual_kwh", "times", other.load_kw.mean() / first.load_kw.mean())


@dataclass(frozen=True, slots=True)
class Valuation:
    """`present_usd` splits the NPV by stream, and each cash stream by year."""

    status: Status
    message: str | None
    figures: Mapping[str, Any] = field(default_factory=dict)
    present_usd: Mapping[str, Floats] = field(default_factory=dict)
    discount_factor: float = 1.0
    falls_short: bool = False
    fuel_follows: bool = False
    """Whether it changes the use of a fuel whose price rises with that of electricity."""

    @property
    def npv_usd(self) -> float | None:
        return self.figures.get("npv_usd")

    @classmethod
    def of(cls, design: HeldDesign, case: Case, tables: Tables) -> Self:
        row = {name: cells[0] for name, cells in tables["cases"].items()}
        if row.get("npv_usd") is None:
            return cls(row["status"], row["message"])
        growth, cash = 1 + case.settings.finance.discount_rate, tables["cash_flows"]
        streams = tables["value_streams"]
        present_usd = {
            stream: np.divide(cash[f"{stream}_usd"], growth ** np.array(cash["year"]))
            if stream in CASH_STREAMS
            else np.array([usd])
            for stream, usd, counted in zip(
                streams["stream"], streams["value_usd"], streams["counted"], strict=True
            )
            if counted and (usd or any(cash.get(f"{stream}_usd", ())))
        }
        figures = {name: row.get(name) for name in _KEPT}
        savings_usd = row["bau_bill_usd_per_year"] - row["bill_usd_per_year"]
        figures["bill_savings_usd_per_year"] = savings_usd
        follows = "fuel" in present_usd and any(fuels_follow(case).values())
        factor = growth**-design.wait_years
        return cls(row["status"], row["message"], figures, present_usd, factor, False, follows)


def fuels_follow(case: Case) -> dict[str, bool]:
    """For each fuel that a held case can burn, whether its price rises with that of electricity."""
    burned = {row.fuel_name for row in case.technologies}
    if any(key.startswith("thermal.") for key in case.series):
        burned.add(site_fuel(case.settings))
    return {
        name: "escalation" not in fuel.model_fields_set
        for name, fuel in case.settings.fuels.items()
        if name in burned
    }


class Valuer:
    """Values each design under each set of changes once."""

    def __init__(self, bench: Bench, keeps_wear: bool) -> None:
        self._bench, self._keeps_wear = bench, keeps_wear
        self._known: dict[Ask, Valuation] = {}

    def __getitem__(self, ask: Ask) -> Valuation:
        return self._known[_real(ask)]

    def value(self, asks: Iterable[Ask]) -> None:
        due: dict[HeldDesign, dict[Ask, None]] = {}
        for ask in map(_real, asks):
            if ask not in self._known:
                due.setdefault(ask[0], {})[ask] = None
        ordered = [ask for own in due.values() for ask in own]
        built = zip(ordered, self._bench.cases(ordered), strict=True)
        by_design = (list(own) for _, own in groupby(built, lambda pair: pair[0][0]))
        while some := list(islice(by_design, _DESIGNS_AT_ONCE)):
            self._settle(dict(self._held(pair for own in some for pair in own)))

    def _held(self, built: Iterable[tuple[Ask, Case | Quarantined]]) -> Iterator[tuple[Ask, Case]]:
        for ask, case in built:
            if isinstance(case, Quarantined):
                reasons = (replace(each, site=None) for each in case.findings)
                self._known[ask] = Valuation("quarantined", "\n".join(map(str, reasons)))
            elif lost := _lost_technologies(case, ask[0]):
                self._known[ask] = Valuation("quarantined", f"The case no longer offers {lost}.")
            else:
                yield ask, holding(case, ask[0], self._keeps_wear)

    def _settle(self, cases: dict[Ask, Case]) -> None:
        """Sizes that miss their duty are valued on as much of it as they can still do."""
        self._known |= self._solved(cases)
        for share in DUTY_SHARES:
            lighter = {
                ask: light
                for ask, case in cases.items()
                if self._known[ask].status == "infeasible" and (light := eased(case, share))
            }
            for ask, found in self._solved(lighter).items():
                if found.npv_usd is not None:
                    message = (
                        f"The sizes miss their outage or target, and are valued on {share:.0%} of "
                        f"it. {self._known[ask].message}"
                    )
                    self._known[ask] = replace(found, message=message, falls_short=True)

    def _solved(self, cases: dict[Ask, Case]) -> dict[Ask, Valuation]:
        batches = [
            (design, own[at : at + _MOST_IN_A_BATCH])
            for design, asks in groupby(cases, lambda ask: ask[0])
            if (own := [cases[ask] for ask in asks])
            for at in range(0, len(own), _MOST_IN_A_BATCH)
        ]
        answers = (tables for own in self._bench.solve(batches) for tables in own)
        return {
            ask: Valuation.of(ask[0], case, tables)
            for (ask, case), tables in zip(cases.items(), answers, strict=True)
        }

    def total_usd(
        self, designs: Iterable[HeldDesign], changes: tuple[Change, ...], figure: str = "npv_usd"
    ) -> float | None:
        """As of the plan's first year; None if any design lacks the figure."""
        found = [self[design, changes] for design in designs]
        if any(each.npv_usd is None for each in found):
            return None
        return float(sum(each.figures[figure] * each.discount_factor for each in found))


def _real(ask: Ask) -> Ask:
    return ask[0], tuple(change for change in ask[1] if not change.is_none)


def _lost_technologies(case: Case, design: HeldDesign) -> str:
    built = {name for (name, _), size in design.new.items() if size}
    return ", ".join(sorted(built - {row.name for row in case.technologies}))
