"""A design whose cost the accounting has worked out."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import is_
from typing import Any

from models.accounting.account import Account, account_for
from models.engines.solve_limits import SolveLimits
from models.sizing.dispatch import Weights
from models.sizing.objective import running_usd
from models.sizing.problem import Problem
from models.sizing.solution import Solution, price_usd, relative_gap


@dataclass(frozen=True)
class _Accounted(Solution):
    """Carries its account through changes of bound. That holds for these very objects alone."""

    basis: tuple[object, ...] = field(kw_only=True, repr=False)
    account: Account = field(kw_only=True, repr=False)


@dataclass(frozen=True)
class AuditedDesign:
    """A confirmed design, with the problem under the export regime that it chose."""

    problem: Problem
    solution: Solution
    account: Account
    passed_over: str | None = None
    """Why no faster engine applied."""

    @staticmethod
    def of(problem: Problem, solution: Solution) -> "AuditedDesign":
        basis = problem, solution.installed, solution.dispatches
        if not (isinstance(solution, _Accounted) and all(map(is_, basis, solution.basis))):
            cells: dict[str, Any] = dict(vars(solution), basis=basis)
            cells["account"] = account_for(problem, solution)
            solution = _Accounted(**cells)
        return AuditedDesign(problem, solution, solution.account)

    @property
    def cost_usd(self) -> float:
        return self.account.optimised_usd

    @cached_property
    def running_usd(self) -> tuple[Weights, ...]:
        """The prices that its dispatch followed in each period."""
        return tuple(running_usd(self.problem, period) for period in self.problem.periods)

    @cached_property
    def capital_usd(self) -> float:
        return price_usd(self.problem, self.solution.installed)

    @property
    def gap(self) -> float:
        return relative_gap(self.cost_usd, self.solution.bound_usd)

    def is_proven(self, limits: SolveLimits) -> bool:
        return limits.proves(self.cost_usd, self.capital_usd, self.solution.bound_usd)

    def bounded_by(self, bound_usd: float, timed_out: bool) -> "AuditedDesign":
        return replace(
            self, solution=replace(self.solution, bound_usd=bound_usd, timed_out=timed_out)
        )
