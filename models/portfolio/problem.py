"""The selection problem: candidates, and the conditions that their sums must meet."""

from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from models.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from scipy import sparse

# Further from a limit than this, relative to the sums compared, rounding cannot hide a breach.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class SelectionCondition:
    """Over the chosen candidates, sum(amount of members) <= limit + share x sum(amount).

    With `at_least` the comparison is reversed. `name` words the condition for a message.
    """

    name: str
    amount: Floats
    members: Flags | None = None
    limit: float = 0.0
    share: float = 0.0
    at_least: bool = False

    def as_row(self) -> tuple[Floats, float]:
        """The condition as `coefficients @ chosen <= limit`."""
        sign = -1.0 if self.at_least else 1.0
        inside = 1.0 if self.members is None else self.members
        return sign * self.amount * (inside - self.share), sign * self.limit

    def holds(self, chosen: Flags) -> bool:
        """Whether it is met with no tolerance, taking each figure as the decimal it prints as."""
        coefficients, limit = self.as_row()
        room = limit - coefficients[chosen].sum()
        if abs(room) > _ROUNDING * np.abs(self.amount[chosen]).sum():
            return bool(room > 0)
        members = chosen if self.members is None else chosen & self.members
        with localcontext(prec=100):
            allowed = _decimal(self.limit) + _decimal(self.share) * _total(self.amount[chosen])
            reached = _total(self.amount[members])
        return reached >= allowed if self.at_least else reached <= allowed


@dataclass(frozen=True, eq=False)
class SelectionProblem:
    """Choose at most one candidate a site, and one at each `required` site, for the most value."""

    site: Ints
    """Each candidate's site, as an index into `required`."""
    value: Floats
    required: Flags
    conditions: tuple[SelectionCondition, ...] = ()

    def adding(self, *conditions: SelectionCondition) -> "SelectionProblem":
        return replace(self, conditions=(*self.conditions, *conditions))

    def worth(self, chosen: Flags) -> float:
        return float(self.value[chosen].sum())

    def allows(self, chosen: Flags) -> bool:
        picks = np.bincount(self.site[chosen], minlength=len(self.required))
        one_each = bool(np.all((picks <= 1) & (picks >= self.required)))
        return one_each and all(condition.holds(chosen) for condition in self.conditions)

    @cached_property
    def options(self) -> Ints:
        """Each site's candidates, padded with -1. The first column stands for building nothing."""
        order = np.argsort(self.site, kind="stable")
        sites = self.site[order]
        column = 1 + np.arange(len(sites)) - np.searchsorted(sites, sites)
        options = np.full((len(self.required), column.max(initial=0) + 1), -1)
        options[sites, column] = order
        return options

    def by_site(self, figures: Floats) -> Floats:
        """The candidates' figures laid out as `options`; what is not open to a site is -inf."""
        laid_out = np.append(figures, -np.inf)[self.options]
        laid_out[~self.required, 0] = 0.0
        return laid_out

    def picking(self, columns: Ints) -> Flags:
        """The selection that takes the given column of `options` at each site."""
        picked = self.options[np.arange(len(columns)), columns]
        chosen = np.zeros(len(self.value), dtype=bool)
        chosen[picked[picked >= 0]] = True
        return chosen

    @cached_property
    def rows(self) -> tuple["sparse.csr_array", Floats]:
        """The conditions as `matrix @ chosen <= limits`, scaled to coefficients of at most 1."""
        from scipy import sparse  # Slow, and reading a study needs none.

        blocks, limits = [sparse.csr_array((0, len(self.value)))], []
        for condition in self.conditions:
            coefficients, limit = condition.as_row()
            scale = largest(coefficients)
            blocks.append(sparse.csr_array(coefficients[None] / scale))
            # Beyond the number of candidates a limit binds always or never, however large it is.
            reach = len(self.value) + 1.0
            limits.append(min(max(limit / scale, -reach), reach))
        return sparse.vstack(blocks, format="csr"), np.array(limits)


def largest(figures: Floats) -> float:
    """The magnitude to scale by."""
    return float(np.abs(figures).max(initial=0)) or 1.0


def _decimal(figure: float) -> Decimal:
    return Decimal(repr(float(figure)))


def _total(figures: Floats) -> Decimal:
    return sum(map(_decimal, figures.tolist()), Decimal())
