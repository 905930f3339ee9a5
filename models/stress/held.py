"""A stored design, and the cases that hold its sizes."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

import polars as pl

from models.case import Case
from models.control.fixed_plant import is_given_plant
from models.justice.burden import CASE
from models.portfolio.offers import NEGLIGIBLE
from models.settings.case import CountedValue
from models.settings.economics import Targets
from models.settings.reading import remembered
from models.sizing.conditions import cut_avoiding
from models.sizing.dispatch import Key
from models.sizing.periods import critical_load_kw
from models.sizing.problem import build_problem, prices_lost_load
from models.technologies.base import Technology
from models.trial import Trial, varied
from models.units import KG_PER_TONNE

Read = Callable[[str], pl.DataFrame]
DUTY_SHARES = (0.9, 0.75, 0.5, 0.0)
"""What is asked in turn of sizes that can no longer do all that they were chosen for."""


@dataclass(frozen=True, eq=False)
class HeldDesign:
    """`figures` is its row in `cases`, and `origin` the scenario of the study that it rests on."""

    site: str
    scenario: str
    origin: str
    new: Mapping[Key, float]
    figures: Mapping[str, Any]
    wait_years: int = 0
    """From the plan's first year to its own."""
    bills_outage: bool = False
    is_run_for_co2: bool = False
    count: tuple[CountedValue, ...] | None = None
    """The values in its NPV, where the portfolio counted others than its scenario does."""


def held_designs(read: Read, plan: pl.DataFrame, first_year: int) -> list[HeldDesign]:
    """Those of the cases in `plan`, in the study's order."""
    picks = plan.select(*CASE, "build_year")
    sizes = read("sizes").join(picks, on=CASE, how="semi").partition_by(CASE, as_dict=True)
    noted = set(read("findings").select(*CASE, "code").rows())
    counts = _counted_values(read("value_streams").join(picks, on="site", how="semi"))
    designs = []
    for row in read("cases").join(picks, on=CASE, maintain_order="left").iter_rows(named=True):
        site, scenario = name = row["site"], row["scenario"]
        origin = row["variant_of"] or scenario
        new = {
            (own["technology"], unit): max(own[f"new_{unit}"] or 0.0, 0.0)
            for own in (sizes[name].iter_rows(named=True) if name in sizes else ())
            for unit in ("kw", "kwh")
        }
        wait = 0 if row["build_year"] is None else row["build_year"] - first_year
        is_billed = bool({(*name, "outage_billed"), (site, origin, "outage_billed")} & noted)
        for_co2 = (*name, "portfolio_run_for_co2") in noted
        count = None if counts[name] == counts[site, origin] else tuple(sorted(counts[name]))
        designs.append(
            HeldDesign(site, scenario, origin, new, row, wait, is_billed, for_co2, count)
        )
    return designs


def _counted_values(streams: pl.DataFrame) -> dict[tuple[str, str], set[CountedValue]]:
    counted = streams.filter("counted", pl.col("stream").is_in(get_args(CountedValue)))
    found = defaultdict[tuple[str, str], set[CountedValue]](set)
    for site, scenario, stream in counted.select(*CASE, "stream").rows():
        found[site, scenario].add(stream)
    return found


def at_stake(read: Read, designs: list[HeldDesign]) -> set[str]:
    """The value streams that the designs change, and `weather` if any follows the weather."""
    held = pl.DataFrame([(d.site, d.scenario) for d in designs], CASE, orient="row")
    streams = read("value_streams").join(held, on=CASE, how="semi")
    found = set(streams.filter(pl.col("value_usd").abs() > NEGLIGIBLE)["stream"])
    kinds = set(read("sizes").join(held, on=CASE, how="semi").filter(pl.col("kw") > 0)["kind"])
    return found | ({"weather"} if kinds & {"pv", "wind", "solar_heat"} else set())


@remembered(16)
def _held_rows(rows: tuple[Technology, ...], design: HeldDesign) -> tuple[Technology, ...]:
    return tuple(
        row.held_at({each.unit: design.new.get((row.name, each.unit), 0.0) for each in ratings})
        for row in rows
        if not (ratings := row.ratings())
        or row.baseline()
        or design.new.get((row.name, "kw"))
        or design.new.get((row.name, "kwh"))
    )


def holding(case: Case, design: HeldDesign, keeps_wear: bool) -> Case:
    """The case with the design's sizes. The limits on sizes were met when it was chosen."""
    rows = _held_rows(case.technologies, design)
    settings, figures = case.settings, design.figures
    changes: dict[str, Any] = {
        "screening": "off",
        "pv": settings.pv.model_copy(update=dict.fromkeys(("max_kw", "roof_m2", "land_m2"))),
    }
    if figures["export_regime"] != "none" and settings.export.max_output_fraction:
        changes["export"] = settings.export.model_copy(update={"max_output_fraction": 1e9})
    if design.is_run_for_co2:
        kg, bau_kg = (KG_PER_TONNE * figures[f"{of}co2_tonnes_per_year"] for of in ("", "bau_"))
        cut = cut_avoiding(build_problem(case), bau_kg - kg, bau_kg)
        target = {"min_co2_reduction_fraction": cut - 1e-6, "co2_over_life": False}
        changes["targets"] = settings.targets.model_copy(update=target)
    # Given plant had its year from the controller, and only that gives the stored figures again.
    kept = {"control": settings.control} if is_given_plant(case) else {}
    case = replace(case, settings=settings.model_copy(update=changes), technologies=rows)
    trial = Trial(
        design.site,
        design.origin,
        count=design.count,
        bills_outage=design.bills_outage,
        delay_years=figures["delay_years"] or 0,
    )
    held = varied(case, trial)
    assert isinstance(held, Case)
    held = replace(held, settings=held.settings.model_copy(update=kept))
    steering = replace(held.steering, is_held=True, keeps_wear=keeps_wear)
    # Only a microgrid's members tell which of its heating lies outside a target's base.
    return replace(held, steering=steering, members=held.members if held.series else ())


def eased(case: Case, share: float) -> Case | None:
    """The case with only `share` of its critical load and of its targets; None if it has none.

    Off the grid it still serves all that it can, since load that is dropped would save fuel.
    """
    settings, old = case.settings, case.settings.targets
    targets = Targets(
        min_co2_reduction_fraction=_part(old.min_co2_reduction_fraction, share),
        co2_over_life=old.co2_over_life,
        min_renewable_fraction=_part(old.min_renewable_fraction, share),
        exports_are_renewable=old.exports_are_renewable,
        min_load_served_fraction=old.min_load_served_fraction * (share if settings.off_grid else 1),
        max_lb_per_mwh={name: lb / share for name, lb in old.max_lb_per_mwh.items() if share},
    )
    reliability = settings.reliability.model_copy(update={"min_nines": None})
    has_outage = settings.outage.hours or settings.outage.must_serve_hours
    if not has_outage and (vars(targets), reliability) == (vars(old), settings.reliability):
        return None
    changes: dict[str, Any] = {"targets": targets, "reliability": reliability}
    if not (prices_lost_load(settings) or "resilience" in settings.count):
        # Leave to drop load would otherwise bring its price into the NPV.
        changes["values"] = settings.values.model_copy(update={"lost_load_usd_per_kwh": 0.0})
    return replace(
        case,
        settings=settings.model_copy(update=changes),
        steering=replace(case.steering, serves_all_it_can=settings.off_grid),
        outage_load_kw=share * critical_load_kw(case) if has_outage else case.outage_load_kw,
    )


def _part(fraction: float | None, share: float) -> float | None:
    return max(fraction, 0.0) * share if fraction and share else None
