"""Tries the engines from the fastest on, and keeps the best design and bound that any found."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

from models.accounting.audit import broken_rule
from models.case import EngineChoice
from models.engines import milp, site_plant
from models.engines.audited import AuditedDesign
from models.engines.benders.search import TIED_SWITCHES
from models.engines.days import commitment
from models.engines.days import engine as days
from models.engines.days.linear import switched_units
from models.engines.dispatch_lp import engine as dispatch_lp
from models.engines.recursion import engine as recursion
from models.engines.simpler import by_recursion, simpler_designs
from models.engines.solve_limits import FEW_STEPS, SolveLimits
from models.findings import InputError
from models.sizing.design import Metered
from models.sizing.problem import Problem
from models.sizing.solution import Infeasible, Outdone, OutOfTime, Solution, Unsuited

Engine = Callable[[Problem, SolveLimits, Metered | None], Solution]
AGREEMENT = 1e-6
"""How closely the accounting must confirm a solver's figures, relative to the cost."""
FEW_STEPS_SECONDS = 10.0
"""Over few steps the whole model may prove what is not convex, and gets this long to try."""


def confirmed(audited: AuditedDesign, limits: SolveLimits) -> AuditedDesign:
    """Raises `ArithmeticError` unless the accounting agrees with the solver."""
    solution, cost_usd = audited.solution, audited.cost_usd
    scale_usd = limits.scale_usd(cost_usd, audited.capital_usd)
    slack_usd = AGREEMENT * max(scale_usd, 1000.0)
    ceiling_usd = max(solution.objective_usd, solution.bound_usd + limits.gap * scale_usd)
    if not solution.bound_usd - slack_usd <= cost_usd <= ceiling_usd + slack_usd:
        raise ArithmeticError(
            f"the accounted cost, {cost_usd:,.2f} USD, is not between the solver's bound, "
            f"{solution.bound_usd:,.2f}, and its objective, {solution.objective_usd:,.2f}"
        )
    return audited


def _fast_engines(problem: Problem, rival_usd: float) -> Iterator[tuple[str, Engine]]:
    """The engines worth trying, the fastest first."""
    if problem.technologies and all(each.is_site_plant for each in problem.technologies):
        yield site_plant.NAME, site_plant.solve
    yield recursion.NAME, partial(by_recursion, rival_usd=rival_usd)
    if problem.settings.solver.representative_days:
        yield days.NAME, days.solve
    yield dispatch_lp.NAME, partial(dispatch_lp.solve, rival_usd=rival_usd)
    if switched_units(problem):
        yield commitment.NAME, commitment.solve


class _Cascade:
    def __init__(self, problem: Problem, limits: SolveLimits, guess: Metered | None) -> None:
        self.problem, self.limits, self.guess = problem, limits, guess
        self.best: AuditedDesign | None = None
        self.bound_usd, self.timed_out = -inf, False
        self.reasons: list[str] = []
        self.failure: Exception | None = None

    def keep(self, solution: Solution) -> None:
        audited = AuditedDesign.of(self.problem, solution)
        if self.best is None or audited.cost_usd < self.best.cost_usd:
            self.best = audited
        if self.problem.rates.exact:
            confirmed(audited, self.limits)
        self.bound_usd = max(self.bound_usd, solution.bound_usd)
        self.timed_out |= solution.timed_out

    def run(self, name: str, solve: Callable[[], Solution]) -> Solution | None:
        """The engine's answer, if it has one that the accounting confirms."""
        try:
            self.keep(solution := solve())
            self.failure = None
            return solution
        except Unsuited as reason:
            self.reasons.append(f"{name}: {reason}")
            if reason.found:
                with suppress(ArithmeticError):
                    self.keep(reason.found)
        except OutOfTime as late:
            self.bound_usd, self.timed_out = max(self.bound_usd, late.bound_usd), True
        except (Outdone, InputError, MemoryError):
            raise
        except Exception as failure:  # whatever breaks one engine, the designs found so far stand
            if isinstance(failure, Infeasible) and self.best is None:
                raise
            self.reasons.append(f"{name}: {failure}")
            self.failure = failure
        return None

    def run_fast_engines(self, rival_usd: float) -> Solution | None:
        for name, engine in _fast_engines(self.problem, rival_usd):
            answer = self.run(name, partial(engine, self.problem, self.limits, self.guess))
            if answer or self.timed_out:
                return answer
            if name == recursion.NAME and self.limits.stops_at_recursion:
                raise OutOfTime(self.bound_usd)
        return None

    def whole_model(self, limits: SolveLimits) -> Solution:
        start = self.best.solution if self.best else None
        solution = milp.solve(self.problem, limits, self.guess, start)
        if rule := broken_rule(self.problem, solution):
            raise ArithmeticError(f"the solver's design breaks {rule}")
        return solution

    def search_on(self) -> None:
        """Let the whole model try for a proof: to the time limit if asked, else if it is small."""
        if self.problem.settings.solver.search_on:
            self.run(milp.NAME, partial(self.whole_model, self.limits))
        elif len(self.problem.year) <= FEW_STEPS:
            briefly = self.limits.within(min(self.limits.seconds_left, FEW_STEPS_SECONDS))
            self.run(milp.NAME, partial(self.whole_model, briefly))
            self.timed_out &= not self.limits.seconds_left

    def fall_back(self, answer: Solution | None) -> None:
        """Short of a proof, try simpler problems. Alternating modes has started from one."""
        is_whole = bool(answer and not answer.timed_out and answer.engine == recursion.NAME)
        if self.is_proven or (is_whole and answer and answer.hard_to_prove != TIED_SWITCHES):
            return
        for solution in simpler_designs(self.problem, self.limits, with_export=not is_whole):
            self.keep(solution)

    @property
    def is_proven(self) -> bool:
        best = self.best
        return best is not None and best.bounded_by(self.bound_usd, False).is_proven(self.limits)


def best_design(
    problem: Problem,
    choice: EngineChoice,
    limits: SolveLimits,
    guess: Metered | None,
    rival_usd: float = inf,
) -> AuditedDesign:
    """Short of a proof, it is no worse than what the recursion finds for a simpler problem.

    Raises `Infeasible` or `Outdone`; and without any design, `OutOfTime` or the last failure.
    """
    tried = _Cascade(problem, limits, guess)
    answer = tried.run_fast_engines(rival_usd) if choice == "auto" else None
    if answer is None and not tried.timed_out:
        answer = tried.run(milp.NAME, partial(tried.whole_model, limits))
    elif answer and answer.hard_to_prove and not (tried.is_proven or tried.timed_out):
        tried.search_on()
    tried.fall_back(answer)
    if tried.best is None:
        raise tried.failure or OutOfTime(tried.bound_usd)
    solution = replace(
        tried.best.solution,
        bound_usd=tried.bound_usd,
        timed_out=tried.timed_out,
        hard_to_prove=answer.hard_to_prove if answer else None,
        failure=str(tried.failure) if tried.failure else None,
    )
    return replace(tried.best, solution=solution, passed_over="; ".join(tried.reasons) or None)
