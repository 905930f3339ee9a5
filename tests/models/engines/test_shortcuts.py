"""What spares the recursion work must leave its answers alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from models.case import Steering
from models.engines.benders import simplex
from models.engines.benders.master import Cuts, Master
from models.engines.benders.search import Search
from models.engines.matrix import Programme
from models.engines.recursion import engine as recursion
from models.engines.recursion import kernel, one_bus, shared_frames
from models.engines.recursion.engine import oracle_for
from models.engines.recursion.plant import NO_PARTS
from models.settings.scale import Scale
from models.sizing.problem import build_problem
from models.sizing.solution import Unsuited
from models.solve import solve_cases
from tests.models.sizing.build import (
    PLAIN_FINANCE,
    battery,
    diesel,
    fixed,
    make_case,
    pv,
    size,
    solve,
    tariff,
)

SUN = [0] * 9 + [1] * 6 + [0] * 9
EVENING_PEAK = [50] * 18 + [100, 90] + [50] * 4


def boxed(cost):
    """The columns lie between 0 and 10, and the first two add up to 7."""
    n, seven = len(cost), np.array([7.0])
    rows = sparse.csr_array([[1.0, 1.0] + [0.0] * (n - 2)])
    return Programme(
        cost, 5.0, rows, seven, seven, np.zeros(n), np.full(n, 10.0), np.zeros(n, bool)
    )


@pytest.mark.parametrize("pivots", [20, 0], ids=["own", "handed to HiGHS"])
@pytest.mark.parametrize("seed", range(4))
def test_the_small_master_finds_scipy_s_optimum_after_each_round_of_cuts(seed, pivots, monkeypatch):
    draw, n = np.random.default_rng(seed), 30
    if pivots:
        monkeypatch.setattr(simplex.SmallMaster, "_in_highs", None)
    else:
        monkeypatch.setattr(simplex, "_optimise", lambda *_: False)
    programme = boxed(draw.normal(size=n) * (draw.random(n) < 0.6))
    master, inside = simplex.SmallMaster(programme), np.full(n, 3.5)
    cuts = Cuts(np.zeros((0, n)), np.zeros(0))
    for _ in range(6):
        rows = draw.normal(size=(90, n)) * (draw.random((90, n)) < 0.2)
        rows *= 10.0 ** draw.integers(0, 6, (90, 1))
        new = Cuts(rows, rows @ inside - draw.random(90) * np.abs(rows).sum(axis=1))
        master.add(new)
        cuts += new
        x, usd = master.solve()
        known = linprog(
            programme.cost, -cuts.coefficients, -cuts.least, programme.rows, [7], bounds=(0, 10)
        )
        assert usd == pytest.approx(known.fun + 5, abs=1e-6)
        assert programme.cost @ x + 5 == pytest.approx(usd, abs=1e-6)
        assert cuts.violations(x).max() < 1e-5


def test_the_small_master_gives_no_answer_where_there_is_none():
    master = simplex.SmallMaster(boxed(np.ones(3)))
    master.add(Cuts(np.array([[1.0, 1.0, 0.0]]), np.array([8.0])))
    with pytest.raises(Unsuited):
        master.solve()


def test_a_peak_of_60_kw_calls_for_the_battery_that_covers_the_evening():
    # The evening is 40 and 30 kW above that peak, and the battery delivers 0.9 of what it holds.
    case = make_case(EVENING_PEAK, [battery()], tariff(0.1, 10))
    oracle = oracle_for(build_problem(case), None, every_total=False)

    def keeps_the_rows(kw, kwh):
        x = np.zeros(len(oracle.master.cost))
        x[oracle.frame.cap_columns[0]] = 60
        x[[oracle.size_columns["battery", unit] for unit in ("kw", "kwh")]] = kw, kwh
        rows = oracle.adequacy_rows(x)
        assert (rows.violations(x) > 0).all()
        return not len(rows.least)

    assert keeps_the_rows(40, 70 / 0.9)
    assert not keeps_the_rows(39.9, 70 / 0.9)
    assert not keeps_the_rows(40, 69.9 / 0.9)


def test_a_case_is_the_same_alone_as_with_a_sibling_s_master(monkeypatch):
    built, build = [], shared_frames.build_frame
    monkeypatch.setattr(shared_frames, "build_frame", lambda *a: built.append(a) or build(*a))
    terms = {"grid": {"co2": np.linspace(0.2, 0.9, 24)}, "values": {"co2_usd_per_tonne": 200}}
    plain = make_case(EVENING_PEAK, [pv(), battery()], tariff(0.1, 10), SUN, **terms)
    counted = replace(plain, settings=plain.settings.model_copy(update={"count": ("climate",)}))
    busier = replace(plain, load_kw=2 * plain.load_kw)
    _, *together = solve_cases([plain, counted, busier])
    assert len(built) == 2
    for case, result in zip((counted, busier), together, strict=True):
        alone = solve(case)
        assert {**result.figures, "solve_seconds": 0} == {**alone.figures, "solve_seconds": 0}
        assert result.unread == alone.unread


def test_the_shortlist_is_sized_first_and_only_what_pays_is_ever_tried(monkeypatch):
    # The cheap engine costs 1 a kW, and 0.14 a kWh more than the grid. Against a demand charge of 2
    # it pays on the 10 kW that run one hour and the 40 that run two, but not on the rest.
    tried, evaluate = [], Search.evaluate

    def noting(search, x, slack_usd):
        tried.append({name for (name, _), kw in search.oracle.sizes(x).items() if kw > 0})
        return evaluate(search, x, slack_usd)

    monkeypatch.setattr(Search, "evaluate", noting)
    cheap = diesel(technology="cheap", backup_only=False)
    dear = diesel(technology="dear", backup_only=False, capex_usd_per_kw=30)
    rows, terms = [pv(), cheap, dear], {"solver": {"gap": 0}, "grid": {"co2": 0.1}}
    result = solve(make_case(EVENING_PEAK, rows, tariff(0.1, 2), SUN, **terms))
    assert tried[0] == {"pv"}
    assert set().union(*tried) == {"pv", "cheap"}
    assert size(result, "cheap") == pytest.approx(50)
    assert result.figures["screening_loss_usd"] == pytest.approx(10 * 0.86 + 40 * 0.72)


@pytest.mark.parametrize("seed", range(6))
def test_one_bus_gives_the_general_kernel_s_cost_and_a_cut_that_holds(seed):
    draw, hours = np.random.default_rng(seed), 96
    load_kw = 100 * draw.random(hours) * (draw.random(hours) < 0.9)
    rate = tariff(draw.choice([0, 0.1, 0.2, 0.5], hours).tolist(), 10)
    rows = [pv(), battery(om_usd_per_kwh=0.02 * (seed % 2)), diesel(backup_only=False)]
    outage = {"start": "peak", "hours": 5, "optional": seed < 3}
    case = make_case(load_kw, rows, rate, draw.random(hours) * (SUN * 4), outage=outage)
    oracle = oracle_for(build_problem(case), None, every_total=False)
    market, numbers = oracle.runner.market, np.arange(len(oracle.runner.market.blocks.start))
    bus = one_bus.on_one_bus(market.steps, market.blocks)
    laid = market.store, oracle.runner.reserve, market.blocks
    points = 120 * draw.random((30, oracle.frame.zero + 1))
    points *= draw.random(points.shape) < 0.8
    points[:, oracle.frame.month_end_columns] = 0.5 * points[:, [oracle.energy_column]]
    points[:, -2:] = 1, 0
    general = [
        kernel.price_blocks(market.steps, *laid, NO_PARTS, numbers, np.zeros(0), z, False)
        for z in points
    ]
    usd = np.array(
        [each.constant + each.gradient @ z for each, z in zip(general, points, strict=True)]
    )
    for place, z in enumerate(points):
        cut = one_bus.price_blocks(bus, *laid, numbers, z, False)
        least_usd = cut.constant + points @ cut.gradient.T
        assert least_usd[place] == pytest.approx(usd[place], rel=1e-9, abs=1e-6)
        assert (least_usd <= usd + 1e-6 + 1e-8 * np.abs(usd)).all()


def test_held_designs_share_a_master_only_within_its_reach(monkeypatch):
    # The battery takes 10 kW off the peak, for 2.1 USD. A provider has 0.04 for each kWh of PV.
    built, build = [], shared_frames.build_frame
    monkeypatch.setattr(shared_frames, "build_frame", lambda *a: built.append(a) or build(*a))
    rows = [pv(**fixed(20)), battery(efficiency=1, **fixed(10, 200))]
    finance = PLAIN_FINANCE | {"ppa": {"usd_per_kwh": 0.04}}
    case = make_case(EVENING_PEAK, rows, tariff(0.1, 10), SUN, finance=finance, screening="off")
    scales = [Scale(), Scale(load=1.1), Scale(sun_and_wind=0.5), Scale(load=0.5), Scale(load=3)]
    held = replace(case, steering=Steering(is_held=True))
    results = solve_cases(
        replace(held, settings=case.settings.model_copy(update={"scale": each})) for each in scales
    )
    for scale, result in zip(scales, results, strict=True):
        assert result.status == "optimal"
        assert result.figures["npv_usd"] == pytest.approx(
            10 * 10 - 2.1 + 20 * 6 * scale.sun_and_wind * (0.1 - 0.04), abs=0.05
        )
    assert len(built) == 2


def test_the_primal_simplex_goes_on_where_the_dual_fails():
    class WithoutDual:
        def __init__(self, highs):
            self.highs = highs

        def __getattr__(self, name):
            return getattr(self.highs, name)

        def run(self):
            if self.highs.getOptionValue("simplex_strategy")[1] != 1:
                self.highs.run()

    master = Master(boxed(np.array([1.0, 2.0, -1.0])))
    master._highs = WithoutDual(master._highs)
    assert master.solve()[1] == pytest.approx(5 + 7 - 10)
    assert master._highs.getOptionValue("simplex_strategy")[1] == 1


@pytest.mark.parametrize("fault", ["unsuited", "late"])
def test_the_shortlist_s_loss_is_unknown_rather_than_slow_or_unproven(fault, monkeypatch):
    whole = recursion.solve

    def troubled(problem, *arguments, **options):
        found = whole(problem, *arguments, **options)
        if len(problem.technologies) > 1:
            return found
        if fault == "unsuited":
            raise Unsuited("a made-up reason")
        return replace(found, timed_out=True)

    monkeypatch.setattr(recursion, "solve", troubled)
    rows = [pv(), diesel(backup_only=False)]
    result = solve(make_case(EVENING_PEAK, rows, tariff(0.1, 2), SUN, grid={"co2": 0.1}))
    assert size(result, "diesel") > 0
    assert result.figures["screening_loss_usd"] is None
