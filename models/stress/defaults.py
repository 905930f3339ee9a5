"""The default stress test. Its figures are round numbers of our own, and no forecast."""

from collections.abc import Collection, Mapping, Sequence

from models.settings.stress import Stress

_A_POINT = ("minus 0.01", "plus 0", "plus 0.01")
_RANGES = {
    "scale.electricity_prices": ("bills", "times 0.8", "times 1", "times 1.2"),
    "finance.electricity_escalation": ("bills", *_A_POINT),
    "scale.equipment_prices": ("capital", "times 0.8", "times 1", "times 1.2"),
    "scale.upkeep": ("om", "times 0.75", "times 1", "times 1.25"),
    "scale.fuel_prices": ("fuel", "times 0.7", "times 1", "times 1.3"),
    "scale.load": ("", "times 0.9", "times 1", "times 1.1"),
    "scale.sun_and_wind": ("weather", "times 0.9", "times 1", "times 1.1"),
}
"""Each with what must be at stake for it to apply."""
FAR_VALUES = {
    "scale.electricity_prices": (0.4, 0.01),
    "finance.electricity_escalation": (-0.04, -0.09, -0.2),
    "scale.equipment_prices": (2.5, 10.0),
    "scale.upkeep": (10.0,),
}
"""The default set finds where the gain ends between these, which seldom need a new dispatch."""


def _fuel_escalations(
    at_stake: Collection[str], fuels: Sequence[Mapping[str, bool]]
) -> dict[str, tuple[str, ...]]:
    """A range for each fuel that the escalation of electricity does not already move."""
    moved = {name for own in fuels for name in own if own[name] and "bills" in at_stake}
    names = {name for own in fuels for name in own} - moved if "fuel" in at_stake else ()
    return {f"fuels.{name}.escalation": _A_POINT for name in sorted(names)}


def completed(
    stress: Stress, at_stake: Collection[str], fuels: Sequence[Mapping[str, bool]]
) -> Stress:
    """With its defaults. `at_stake` has the value streams that the designs change, and `weather`
    if any follows the weather. `fuels` has each design's `fuels_follow`."""
    ranges, vary = stress.ranges, stress.vary
    further: dict[str, tuple[str, ...]] = {}
    if stress.is_default_set:
        ranges = {
            setting: tuple(texts)
            for setting, (stake, *texts) in _RANGES.items()
            if not stake or stake in at_stake
        } | _fuel_escalations(at_stake, fuels)
        further = {"scale.incentives": ("times 0",)} if "incentives" in at_stake else {}
    ends = {setting: texts[:: len(texts) - 1] for setting, texts in ranges.items()}
    return stress.model_copy(update={"ranges": ranges, "vary": vary or {**ends, **further}})
