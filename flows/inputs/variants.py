"""Builds the cases of held designs under changed settings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from flows.inputs.memo import Memo
from flows.inputs.prepared import PreparedInputs
from flows.inputs.stages import prepare
from ingest.study.variants import Replanner
from models.case import Case
from models.findings import Finding
from models.scaling import is_price
from models.stress.changes import Change, bears_on
from models.stress.held import HeldDesign
from models.stress.valuation import Ask
from models.study import InputFile, Plan, Quarantined, Scenario, Study

_Planned = Plan | Quarantined
_NO_INPUT = ("scale", "finance", "fuels", "solver")
"""The sections on which no load, tariff, weather or factor depends, nor the need for one."""


def _needs_no_input(change: Change) -> bool:
    section, cell = change.setting.partition(".")[0], change.setting.rpartition(".")[2]
    return section in _NO_INPUT or (section == "equipment" and is_price(cell))


def _values(changes: Sequence[Change], plan: Plan) -> dict[str, Any]:
    return {each.setting: each.value_for(plan) for each in changes if bears_on(each, plan)}


class Variants:
    """Reads the study's files for the sites of `designs`. Paths in changes start from `folder`."""

    def __init__(
        self,
        study: Study,
        replanner: Replanner,
        designs: Sequence[HeldDesign],
        folder: Path,
        memo: Memo | None = None,
    ) -> None:
        self._memo = memo
        self._study, self._replanner, self._folder = study, replanner, folder
        self._plans = {design: self._own_plan(design) for design in designs}
        self.files: dict[InputFile, None] = {}
        self._open = ExitStack()
        self._base = self._prepare({d: [plan] for d, plan in self._plans.items()}, self._open)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def _own_plan(self, design: HeldDesign) -> _Planned:
        plans = self._study.plans.get(design.site, ())
        gone = Finding("error", "unknown_site", "the study no longer has this case")
        own = (plan for plan in plans if plan.scenario == design.origin)
        return next(own, Quarantined(design.site, design.origin, (gone,)))

    def _prepare(
        self, plans: Mapping[HeldDesign, Sequence[_Planned]], stack: ExitStack
    ) -> PreparedInputs:
        """As a study whose scenarios are the places in each site's list."""
        names = [str(place) for place in range(max(map(len, plans.values())))]
        padded = {
            design.site: tuple(
                _renamed(own[min(place, len(own) - 1)], name) for place, name in enumerate(names)
            )
            for design, own in plans.items()
        }
        study = replace(
            self._study,
            scenarios=tuple(map(Scenario, names)),
            sites=tuple(site for site in self._study.sites if site.name in padded),
            plans=padded,
            findings=(),
            given=(),
        )
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="derfolio-")))
        inputs = stack.enter_context(prepare(study, folder, plain=True, memo=self._memo))
        self.files |= dict.fromkeys(inputs.files)
        return inputs

    def _changed(self, ask: Ask) -> _Planned:
        plan = self._plans[ask[0]]
        if isinstance(plan, Quarantined) or not ask[1]:
            return plan
        return self._replanner.plan(plan, partial(_values, ask[1]), self._folder)

    def _is_read_anew(self, ask: Ask) -> bool:
        plan = self._plans[ask[0]]
        if isinstance(plan, Quarantined) or not ask[1]:
            return False
        return bool(plan.members) or not all(map(_needs_no_input, ask[1]))

    def cases(self, asks: Sequence[Ask]) -> Iterator[Case | Quarantined]:
        """In the order of `asks`, in which those of one design stand together."""
        anew: dict[HeldDesign, list[_Planned]] = {}
        for ask in filter(self._is_read_anew, asks):
            anew.setdefault(ask[0], []).append(self._changed(ask))
        with ExitStack() as stack:
            inputs = self._prepare(anew, stack) if anew else None
            for design, own in groupby(asks, lambda ask: ask[0]):
                plan = self._plans[design]
                base = plan if isinstance(plan, Quarantined) else self._base.cases(design.site)[0]
                read = iter(inputs.cases(design.site) if inputs and design in anew else ())
                for ask in own:
                    yield next(read) if self._is_read_anew(ask) else _with(base, self._changed(ask))

    def other_years(self, design: HeldDesign) -> dict[int, Sequence[Finding]]:
        if isinstance(self._plans[design], Quarantined):
            return {}
        return {each.year: each.doubts for each in self._base.other_years(design.site, "0")}


def _renamed(plan: _Planned, scenario: str) -> _Planned:
    if isinstance(plan, Quarantined):
        return replace(plan, scenario=scenario)
    members = tuple(replace(member, scenario=scenario) for member in plan.members)
    return replace(plan, scenario=scenario, members=members)


def _with(base: Case | Quarantined, plan: _Planned) -> Case | Quarantined:
    """The case of a plan that has the same inputs as `base`."""
    if isinstance(base, Quarantined) or base.members:
        return base
    if isinstance(plan, Quarantined):
        return plan
    # What is unchanged stays the same object, which is then keyed and sent only once.
    new, old = vars(plan.settings), vars(base.settings)
    sections = {name: new[name] for name in (*_NO_INPUT, "equipment") if new[name] != old[name]}
    rows = base.technologies if plan.technologies == base.technologies else plan.technologies
    return replace(base, settings=base.settings.model_copy(update=sections), technologies=rows)
