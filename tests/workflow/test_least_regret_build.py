"""The floor and the bracket, as a build gives them."""

import pandas as pd
import pytest
from commands import build, configure

import pmdp
from pmdp.audit.exact.least_regret import duels_floor, least_regret
from pmdp.text.numerals import Z95


@pytest.mark.slow
@pytest.mark.parametrize("model", ["inventory", "python"])
def test_a_build_finds_the_hidden_demand_that_a_stored_solution_lacks(tmp_path, model):
    settings = {"capacity": 12, "thetas": [1, 2, 3, 4], "orders": [0, 6], "order_cost": 0.5}
    code = f"import pmdp\n\ndef build():\n    return pmdp.inventory(**{settings})\n"
    (tmp_path / "shop.py").write_text(code)
    beginning = {"prior": [1, 2, 3, 1], "initial_state": 4}
    shop = {"model": model} | beginning | ({"file": "shop.py"} if model == "python" else settings)
    configure(tmp_path, horizon=40, run=["shop"], problems={"shop": shop})
    build(tmp_path, "results/shop/least_regret.csv", "--cores", "1")

    table = pd.read_csv(tmp_path / "results/shop/least_regret.csv")
    solution = pmdp.solve(pmdp.inventory(**settings, **beginning))
    assert table["floor"].tolist() == pytest.approx(least_regret(solution, 40)["floor"].tolist())
    assert table["floor"].iloc[-1] > duels_floor(solution, table.t.to_numpy())[-1]


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["admission", "inventory", "pricing"])
def test_the_default_run_brackets_the_least_regret_within_three_percent(tmp_path, name):
    configure(tmp_path, run=[name])
    files = [f"results/{name}/{stem}.csv" for stem in ("least_regret", "bayes_regret")]
    build(tmp_path, *files, "--cores", "1")
    least, agents = (pd.read_csv(tmp_path / file).query("t == 1000") for file in files)
    low = least[["floor", "optimum"]].max(axis=1).item()
    assert low < (agents.regret + Z95 * agents.regret_se).min() < 1.03 * low
