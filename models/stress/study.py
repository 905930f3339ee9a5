"""The stress test of a run, from its held designs to the rows of its tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from models.arrays import Floats
from models.case import Case
from models.findings import Finding
from models.portfolio.offers import NEGLIGIBLE
from models.settings.scale import Scale
from models.settings.stress import Stress
from models.stress import draws
from models.stress.changes import Change, Range, label_of
from models.stress.defaults import FAR_VALUES, completed
from models.stress.ends import MOST_ROUNDS, EndSearch
from models.stress.held import HeldDesign, holding
from models.stress.valuation import Bench, Valuation, Valuer, fuels_follow

Row = dict[str, Any]
AGREEMENT = 2e-4
"""Beyond the gaps, the share of the life-cycle cost within which a design keeps its stored NPV."""
MOST_ERROR_FRACTION = 0.05
"""Of the distance from P10 to P90, by which an estimated draw may miss without a warning."""


@dataclass(frozen=True)
class StressResult:
    tables: dict[str, list[Row]]
    findings: tuple[Finding, ...]


def _name(design: HeldDesign) -> Row:
    return {"site": design.site, "scenario": design.scenario}


def _verdict(found: Valuation) -> Row:
    return {"status": found.status, "falls_short": found.falls_short, "message": found.message}


def _departs(design: HeldDesign, base: Valuation) -> bool:
    """Whether the study's files no longer give the design its stored figures."""
    stored, own = design.figures, base.figures
    if base.npv_usd is None:
        return base.status in ("quarantined", "infeasible")
    slack_usd = AGREEMENT * max(abs(stored["bau_lcc_usd"]), stored["capital_usd"]) + 1
    gaps_usd = sum(inf if each["gap_usd"] is None else each["gap_usd"] for each in (stored, own))
    names = ("npv_usd", "bau_lcc_usd")
    return any(abs(stored[name] - own[name]) > slack_usd + gaps_usd for name in names)


def _planned(setting: str, scales: Collection[Scale]) -> float | None:
    """The multiple that all designs were planned with, if this is one of `scale`."""
    own = {vars(scale).get(setting.removeprefix("scale.").casefold()) for scale in scales}
    return own.pop() if len(own) == 1 else None


class _Test:
    def __init__(
        self, designs: Sequence[HeldDesign], stress: Stress, bench: Bench, stakes: Collection[str]
    ) -> None:
        built = zip(designs, bench.cases([(design, ()) for design in designs]), strict=True)
        fuels, scales = [], set()
        for design, case in built:
            if isinstance(case, Case):
                fuels.append(fuels_follow(holding(case, design, keeps_wear=False)))
                scales.add(case.settings.scale)
        self.is_default_set, stress = stress.is_default_set, completed(stress, stakes, fuels)
        self.designs, self.stress = designs, stress
        self.valuer = Valuer(bench, keeps_wear=self.is_default_set)
        self.varied = [
            Change(key, text, _planned(key, scales))
            for key in stress.vary
            for text in stress.vary[key]
        ]
        self.ranges = [
            Range.of(key, texts, _planned(key, scales)) for key, texts in stress.ranges.items()
        ]
        self.draws = [draws.sample(each, stress.draws, stress.seed) for each in self.ranges]
        self.solved_draws = [
            tuple(each.at(x) for each, x in zip(self.ranges, values, strict=True))
            for values in list(zip(*self.draws, strict=True))[: stress.solved_draws]
        ]
        self.years = {
            design: bench.other_years(design) if stress.other_years else {} for design in designs
        }
        self.replays = {
            design: {year: bench.replay(design, year) for year in years}
            for design, years in self.years.items()
        }
        self.findings: list[Finding] = []

    def _first_values(self, spread: Range) -> list[float]:
        far = FAR_VALUES.get(spread.setting, ()) if self.is_default_set else ()
        return [*draws.knots(spread).tolist(), *far]

    def solve(self) -> None:
        at_knots = (spread.at(x) for spread in self.ranges for x in self._first_values(spread))
        shared = [(), *((change,) for change in (*self.varied, *at_knots)), *self.solved_draws]
        self.valuer.value(
            (design, changes)
            for design in self.designs
            for changes in (*shared, *self.replays[design].values())
        )

    def _label(self, setting: str) -> str:
        return label_of(setting, any(self.valuer[d, ()].fuel_follows for d in self.designs))

    def stress_rows(self) -> Iterator[Row]:
        for design in self.designs:
            for change in self.varied:
                found = self.valuer[design, (change,)]
                yield (
                    _name(design)
                    | _verdict(found)
                    | {
                        "setting": change.setting,
                        "value": change.text,
                        "npv_usd": found.npv_usd,
                        "base_npv_usd": self.valuer[design, ()].npv_usd,
                        "private_npv_usd": found.figures.get("private_npv_usd"),
                        "bill_savings_usd_per_year": found.figures.get("bill_savings_usd_per_year"),
                    }
                )

    def total_rows(self) -> Iterator[Row]:
        base_usd = self.valuer.total_usd(self.designs, ())
        for change in self.varied:
            found = [self.valuer[design, (change,)] for design in self.designs]
            usd = self.valuer.total_usd(self.designs, (change,))
            self._note_gaps(change, found)
            yield {
                "setting": change.setting,
                "value": change.text,
                "label": self._label(change.setting),
                "value_label": change.words,
                "npv_usd": usd,
                "base_npv_usd": base_usd,
                "change_usd": None if usd is None or base_usd is None else usd - base_usd,
                "private_npv_usd": self.valuer.total_usd(
                    self.designs, (change,), "private_npv_usd"
                ),
                "projects": len(found),
                "projects_losing": sum((each.npv_usd or 0) < -NEGLIGIBLE for each in found),
                "projects_short": sum(each.falls_short for each in found),
            }

    def _note_gaps(self, change: Change, found: Sequence[Valuation], section: str = "vary") -> None:
        key, pairs = f"stress.{section}.{change.setting}", zip(self.designs, found, strict=True)
        subject = f"{self._label(change.setting)}, {change.words}"
        if lacking := [(design, each) for design, each in pairs if each.npv_usd is None]:
            design, first = lacking[0]
            message = (
                f"{subject}: {len(lacking):,} of {len(found):,} designs have no NPV, so the "
                f"total is unknown. At {design.site}: {first.message}"
            )
            self.findings.append(
                Finding("warning", "stress_unknown", message, key=key, value=change.text)
            )
        elif section == "vary" and (short := sum(each.falls_short for each in found)):
            message = (
                f"{subject}: {short:,} of {len(found):,} designs miss their outage or target, and "
                "are valued on the part of it that they meet"
            )
            self.findings.append(
                Finding("warning", "stress_falls_short", message, key=key, value=change.text)
            )

    def note_idle_settings(self) -> None:
        """A setting that moves no NPV may have been mistaken for another."""
        for setting in dict.fromkeys(change.setting for change in self.varied):
            if all(
                self.valuer[design, (change,)].npv_usd == self.valuer[design, ()].npv_usd
                for change in self.varied
                if change.setting == setting
                for design in self.designs
            ):
                message = f"{self._label(setting)}: none of its values changes any design's NPV"
                key = f"stress.vary.{setting}"
                self.findings.append(Finding("warning", "stress_no_effect", message, key=key))

    def _drawn(self, design: HeldDesign) -> tuple[Floats, Floats, Floats] | None:
        """Its NPV and discount factor in each draw, and the errors of those that were solved."""
        base = self.valuer[design, ()]
        effects = [
            (spread, [self.valuer[design, (spread.at(x),)] for x in draws.knots(spread)], own)
            for spread, own in zip(self.ranges, self.draws, strict=True)
        ]
        if any(one.npv_usd is None for _, at_knots, _ in effects for one in (base, *at_knots)):
            return None
        npv_usd, factor = draws.estimate(base, effects)
        errors_usd = np.zeros(len(self.solved_draws))
        for place, changes in enumerate(self.solved_draws):
            found = self.valuer[design, changes]
            if found.npv_usd is None:
                errors_usd[place] = np.nan
                continue
            errors_usd[place] = npv_usd[place] - found.npv_usd
            npv_usd[place], factor[place] = found.npv_usd, found.discount_factor
        return npv_usd, factor, errors_usd

    def odds_rows(self) -> Iterator[Row]:
        for spread in self.ranges:
            for change in map(spread.at, (spread.low, spread.high)):
                self._note_gaps(change, [self.valuer[d, (change,)] for d in self.designs], "ranges")
        total_usd, missed_usd = np.zeros(self.stress.draws), np.zeros(len(self.solved_draws))
        is_whole = True
        for design in self.designs:
            row = _name(design) | {"base_npv_usd": self.valuer[design, ()].npv_usd}
            if drawn := self._drawn(design):
                npv_usd, factor, errors_usd = drawn
                total_usd += npv_usd * factor
                missed_usd += errors_usd * factor[: len(errors_usd)]
                row |= _odds(npv_usd, errors_usd)
            is_whole &= drawn is not None
            yield row
        row = {"base_npv_usd": self.valuer.total_usd(self.designs, ())}
        row |= _odds(total_usd, missed_usd) if is_whole else {}
        self._note_error(row)
        yield row

    def _note_error(self, row: Row) -> None:
        if self.stress.solved_draws >= self.stress.draws or not (usd := row.get("error_usd")):
            return
        if usd > max(MOST_ERROR_FRACTION * (row["p90_npv_usd"] - row["p10_npv_usd"]), 1):
            message = f"an estimated draw missed its solved NPV by {usd:,.0f} USD"
            remedy = "Set stress.solved_draws to stress.draws, with fewer draws, to solve them all."
            key = "stress.ranges"
            self.findings.append(
                Finding("warning", "stress_draws_rough", message, key=key, remedy=remedy)
            )

    def range_rows(self) -> Iterator[Row]:
        planned_usd = self.valuer.total_usd(self.designs, ()) or 0.0
        searches = [EndSearch(spread, planned_usd) for spread in self.ranges]
        due = [(each, x) for each in searches for x in self._first_values(each.spread)]
        for _ in range(1 if self.is_default_set else 1 + MOST_ROUNDS):
            tried = [(each.spread.at(x),) for each, x in due]
            self.valuer.value((design, changes) for design in self.designs for changes in tried)
            for (search, x), changes in zip(due, tried, strict=True):
                search.npv_usd[x] = self.valuer.total_usd(self.designs, changes)
            due = [(each, ahead) for each in searches if (ahead := each.next_value()) is not None]
        for search in searches:
            value, words = search.outcome(is_searched=not self.is_default_set)
            yield {
                **{name: cell for name, cell in vars(search.spread).items() if name != "planned"},
                "label": self._label(search.spread.setting),
                "range_label": search.spread.words,
                "breakeven": value,
                "breakeven_label": words,
            }

    def year_rows(self) -> Iterator[Row]:
        for design, years in self.years.items():
            for year, doubts in years.items():
                found = self.valuer[design, self.replays[design][year]]
                base = self.valuer[design, ()]
                row = _name(design) | _verdict(found) | {"meter_year": year}
                row["doubts"] = ", ".join(dict.fromkeys(each.code for each in doubts)) or None
                for name in ("bill_savings_usd_per_year", "npv_usd", "load_kwh_per_year"):
                    row[name], row[f"promised_{name}"] = (
                        found.figures.get(name),
                        base.figures.get(name),
                    )
                yield row


def _odds(npv_usd: Floats, errors_usd: Floats) -> Row:
    checked_usd = np.abs(errors_usd[~np.isnan(errors_usd)])
    return {
        **{f"p{share}_npv_usd": float(np.percentile(npv_usd, share)) for share in (10, 50, 90)},
        "chance_of_loss": float((npv_usd < -NEGLIGIBLE).mean()),
        "draws": len(npv_usd),
        "error_usd": float(checked_usd.max()) if len(checked_usd) else None,
    }


def stress_test(
    designs: Sequence[HeldDesign], stress: Stress, bench: Bench, stakes: Collection[str]
) -> StressResult:
    """`stakes` choose the default set. There are no rows if the study's files have changed."""
    test, tables = _Test(designs, stress, bench, stakes), defaultdict[str, list[Row]](list)
    test.solve()
    if stale := [design for design in designs if _departs(design, test.valuer[design, ()])]:
        base = test.valuer[stale[0], ()]
        now = base.message if base.npv_usd is None else f"it is now {base.npv_usd:,.0f} USD"
        message = (
            f"the study no longer gives {len(stale):,} of the designs their stored figures. At "
            f"{stale[0].site} the NPV was {stale[0].figures['npv_usd']:,.0f} USD, and {now}"
        )
        remedy = "Run the study again, for all sites."
        return StressResult({}, (Finding("error", "stress_study_changed", message, remedy=remedy),))
    tables["stress"] += test.stress_rows()
    tables["stress_totals"] += test.total_rows()
    tables["stress_years"] += test.year_rows()
    if not test.is_default_set:
        test.note_idle_settings()
    if test.ranges:
        tables["stress_odds"] += test.odds_rows()
        tables["stress_ranges"] += test.range_rows()
    return StressResult(dict(tables), tuple(test.findings))
