"""The bracket on the least regret, and the prices that follow from it."""

import math

import numpy as np
import pandas as pd
import pytest

import pmdp
from pmdp.claims.comparison import Comparison
from pmdp.text.numerals import MISSING, Z95


def comparison(folder, floor, optimum=math.nan, sharper=None, **halves):
    """Each agent is given as its regret and the half-width of its 95% interval."""
    least = pd.DataFrame({"t": [1], "floor": [floor], "optimum": [optimum]})
    least.to_csv(folder / "least_regret.csv", index=False)
    curves = [
        {"regret": np.array([[mean]]), "regret_se": np.array([[half / Z95]])}
        for mean, half in halves.values()
    ]
    return Comparison(list(halves), curves, np.ones(1), folder, sharper or {})


def test_the_bracket_ends_at_the_lowest_top_and_not_at_the_lowest_mean(tmp_path):
    found = comparison(
        tmp_path, 1, thompson=(2.0012, 0.01), noisy=(0.99, 0.295), sharp=(1.01, 0.0101)
    )
    assert found.bracket == (1, pytest.approx(1.0201), False, "sharp")
    assert found.least_text() == "1 to 1.03"
    assert found.times_text("thompson") == "1.95 to 2.02"  # 1.9912 / 1.0201, and 2.0112
    assert found.times_text("noisy") == "1 to 1.29"
    assert "sharp, which is 2.1% higher" in found.bracket_text()


def test_the_sharper_estimate_is_used(tmp_path):
    sharper = {"other": pd.DataFrame({"regret": [1.2], "regret_se": [0.01]})}
    found = comparison(tmp_path, 1, sharper=sharper, thompson=(2, 0.01), other=(1.3, 0.5))
    assert found.bracket.high == pytest.approx(1.2 + 0.01 * Z95)


@pytest.mark.parametrize(("paths", "is_limit"), [(5, True), (2000, False)])
def test_an_error_that_was_not_measured_is_known(tmp_path, paths, is_limit):
    run = pmdp.simulate(pmdp.pricing(), 3, paths=paths, horizon=200)
    curves = {name: run[name].to_numpy()[None] for name in ("regret", "regret_se")}
    found = Comparison(["thompson", "other"], [curves] * 2, np.ones(1), tmp_path, {"other": run})
    assert [found.error_is_limit(name) for name in found.agents] == [is_limit] * 2


def test_an_exact_optimum_needs_no_range(tmp_path):
    found = comparison(tmp_path, 0.5, 1, thompson=(2, 0.1), other=(1.01, 0.0101))
    assert found.times_text("thompson") == "2.00 ± 0.10"
    assert "exactly 1, and the top of the 95% interval of the agent other is 2.1% above" in (
        found.bracket_text()
    )


def test_an_interval_below_the_floor_closes_no_bracket(tmp_path):
    found = comparison(tmp_path, 1, thompson=(2, 0.1), lucky=(0.9, 0.05))
    assert found.bracket.agent == "thompson"
    assert found.times_text("lucky") == "≤ 0.900 ± 0.050"


@pytest.mark.parametrize("optimum", [math.nan, 0, 1])
@pytest.mark.parametrize("floor", [0, 1e-310, 1])
@pytest.mark.parametrize("thompson", [(0, 0), (2, 0.1), (2, math.nan), (0.5, 0.1)])
def test_nothing_unknown_is_printed_as_a_number(tmp_path, floor, optimum, thompson):
    found = comparison(tmp_path, floor, optimum, thompson=thompson)
    words = found.bracket_text() + found.least_text()
    assert not [bad for bad in ("nan", "inf", "None", MISSING) if bad in words]
    assert "nan" not in found.times_text("thompson")
