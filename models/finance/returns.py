"""Internal rate of return and simple payback of yearly savings, whose year 0 is the outlay.

    sum over y of savings[y] / (1 + IRR)^y = 0

Simple payback is the time at which the running total reaches zero, interpolated in its year. See
Short, Packey and Holt (1995), A Manual for the Economic Evaluation of Energy Efficiency and
Renewable Energy Technologies, NREL/TP-462-5173.
"""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from models.arrays import Floats

_RATES = np.concatenate([np.linspace(-0.9, 1, 191), np.geomspace(1.1, 1000, 40)])


def internal_rate(savings_usd: Floats) -> float | None:
    """The highest discount rate at which the savings repay the outlay, if there is one."""
    if savings_usd[0] >= 0:
        return None
    last_first_usd = savings_usd[::-1].tolist()

    def worth_usd(rate: Any) -> Any:
        factor, usd = 1 / (1 + rate), 0.0
        for saved_usd in last_first_usd:
            usd = saved_usd + usd * factor
        return usd

    repaid = np.flatnonzero(worth_usd(_RATES) > 0)
    if not len(repaid) or repaid[-1] == len(_RATES) - 1:
        return None
    low, high = _RATES[repaid[-1] : repaid[-1] + 2]
    return float(brentq(worth_usd, low, high))


def payback_years(savings_usd: Floats) -> float | None:
    """When the undiscounted running total turns positive for good, if it does."""
    running_usd = np.cumsum(savings_usd)
    behind = np.flatnonzero(running_usd < -1e-6)
    if not len(behind) or behind[-1] == len(savings_usd) - 1:
        return None
    return float(behind[-1] - running_usd[behind[-1]] / savings_usd[behind[-1] + 1])
