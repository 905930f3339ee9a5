"""Memory and time of a run of very many cases, with one stored result in place of each solve.

    python -m benchmarks.many_cases [--sites 2500] [--rates 25]

The study is crb-portfolio with `--sites` sites, and each of its four scenarios under `--rates`
discount rates. Reading, keying, saving, writing, joining and the portfolio are real.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import yaml

from benchmarks.run_scaling import BUDGET_USD_PER_SITE, megabytes
from benchmarks.whole_runs import CRB_PORTFOLIO, ROOT, crb_rows, crb_study, measure
from derfolio.api.results import query


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=2500)
    parser.add_argument("--rates", type=int, default=25)
    options = parser.parse_args()
    axes = yaml.safe_load((CRB_PORTFOLIO / "study.yaml").read_text())["scenarios"]
    axes["rate"] = {
        f"rate{n}": {"finance": {"discount_rate": 0.03 + n / 10_000}} for n in range(options.rates)
    }
    portfolio = {"budget_usd": BUDGET_USD_PER_SITE * options.sites}
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "out")
        shutil.copy(ROOT / "benchmarks" / "waiting_solver.py", folder)
        first = crb_study(folder / "first", crb_rows(1))
        measure([ROOT, folder], first, first.with_name("out"), "local", 0, module="waiting_solver")
        study = crb_study(folder, crb_rows(options.sites), scenarios=axes, portfolio=portfolio)
        cost = measure([ROOT, folder], study, out, "local", 0, module="waiting_solver")
        cases = query(out, "SELECT count(*) FROM cases WHERE status = 'optimal'").item()
        each = ", ".join(f"{role} {1e3 * s / cases:.2f}" for role, s in cost.cpu_seconds.items())
        print(f"== {cases:,} cases: {cost}; {megabytes(out, '**/*.*') / 1e3:.1f} GB of disk")
        print(f"== CPU ms a case: {each}")


if __name__ == "__main__":
    main()
