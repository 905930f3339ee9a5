"""How long, and how closely, a case is solved."""

from dataclasses import dataclass, replace
from math import inf
from time import monotonic

from numba.core import event

from models.settings.case import Solver
from models.sizing.problem import Problem

FEW_STEPS = 1000
"""Over so few steps, the whole model is quick."""
FINEST_GAP = 1e-7
"""What double precision and the solver's tolerances can prove."""
PROJECT_FACTOR = 10
"""The gap may be this many times as large a share of the project as of the life-cycle cost."""


class _Compiling(event.Listener):
    """Counts the seconds that numba has spent compiling kernels in this process."""

    seconds, _depth, _since = 0.0, 0, 0.0

    def on_start(self, event: object) -> None:
        self._since, self._depth = self._since if self._depth else monotonic(), self._depth + 1

    def on_end(self, event: object) -> None:
        self._depth -= 1
        self.seconds += 0.0 if self._depth else monotonic() - self._since


_COMPILING = _Compiling()
event.register("numba:compile", _COMPILING)  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class SolveLimits:
    """The gap to prove, and the moment at which all solves of a case must stop."""

    gap: float
    deadline: float
    baseline_usd: float | None = None
    """The cost of business as usual, if a project is to be set against it."""
    compiled_seconds: float = inf
    """Compiling beyond this puts the deadline off, so that a machine's first case is no worse."""
    stops_at_recursion: bool = False
    """Whether to give up, as if out of time, where only a slower engine could go on."""

    @staticmethod
    def starting_now(solver: Solver) -> "SolveLimits":
        return SolveLimits(max(solver.gap, FINEST_GAP), inf).within(solver.time_limit_seconds)

    def within(self, seconds: float) -> "SolveLimits":
        """The same, with so many seconds from now."""
        return replace(self, deadline=monotonic() + seconds, compiled_seconds=_COMPILING.seconds)

    def against(self, problem: Problem, baseline_usd: float) -> "SolveLimits":
        """The limits for a project in `problem`. If nothing can be built, there is none.

        Nor is there one to measure against where `control.given_plant_gap` was asked to suffice.
        """
        control = problem.settings.control
        is_given = problem.has_given_sizes
        if is_given and control and control.enabled and self.gap >= control.given_plant_gap > 0:
            return replace(self, baseline_usd=None)
        ranges = problem.size_ranges
        builds = any(ranges[each.name, r.unit][1] > r.existing for each, r in problem.ratings())
        return replace(self, baseline_usd=baseline_usd if builds else None)

    @property
    def seconds_left(self) -> float:
        compiling = max(_COMPILING.seconds - self.compiled_seconds, 0.0)
        return max(self.deadline + compiling - monotonic(), 0.0)

    def _project_usd(self, cost_usd: float, capital_usd: float) -> float | None:
        if self.baseline_usd is None:
            return None
        return max(abs(self.baseline_usd - cost_usd), capital_usd)

    def scale_usd(self, cost_usd: float, capital_usd: float) -> float:
        """What a gap is a share of: the cost, or a tenth of the project if that is more."""
        project_usd = self._project_usd(cost_usd, capital_usd) or 0.0
        return max(abs(cost_usd), project_usd / PROJECT_FACTOR, 1.0)

    def allowed_usd(self, cost_usd: float, capital_usd: float) -> float:
        """How close to its bound a search takes a design:

        gap * min(scale, 10 * project),    project = max(|baseline - cost|, capital)
        """
        scale_usd = self.scale_usd(cost_usd, capital_usd)
        project_usd = self._project_usd(cost_usd, capital_usd)
        small_usd = scale_usd if project_usd is None else PROJECT_FACTOR * project_usd
        finest_usd = min(self.gap, FINEST_GAP) * scale_usd
        return max(self.gap * min(scale_usd, small_usd), finest_usd)

    def proves(self, cost_usd: float, capital_usd: float, bound_usd: float) -> bool:
        """Whether a design is optimal, with some room for the solver's tolerances."""
        noise_usd = 10 * FINEST_GAP * self.scale_usd(cost_usd, capital_usd)
        return cost_usd - bound_usd <= max(self.allowed_usd(cost_usd, capital_usd), noise_usd)
