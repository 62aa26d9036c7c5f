"""The figure, the tables and the CSV file of a sweep, for values of every kind."""

import io

import pandas as pd
import pytest

from pmdp.report import style, sweep
from pmdp.results.sweep import Sweep, open_sweeps, write_sweep


def swept(values, agents=("thompson", "_mine"), audit=None, error=0.5, notes=()):
    points = [
        {
            "value": value,
            "regrets": [
                {"agent": name, "regret": i + j, "regret_se": error, "lower_limit": i + j == 0}
                for j, name in enumerate(agents)
            ],
            "audit": audit,
            "notes": list(notes),
        }
        for i, value in enumerate(values)
    ]
    return Sweep("pond", "cost $", 100, points)


def drawn(*sweeps):
    with style.house_style():
        figure = sweep.figure(sweeps)
        figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure


def test_numbers_are_drawn_in_order_and_no_bar_goes_below_zero():
    axes = drawn(swept([3, -1, 0.5])).axes[0]
    line, _, (bars,) = axes.containers[0]
    assert line.get_xydata().tolist() == [[-1, 1], [0.5, 2], [3, 0]]
    ends = [segment[:, 1].tolist() for segment in bars.get_segments()]
    assert ends[1:] == [pytest.approx([1.02, 2.98], abs=0.001), pytest.approx([0, 0.98], abs=0.001)]
    assert drawn(swept([0.01, 0.1, 1, 10])).axes[0].get_xscale() == "log"


def test_other_values_keep_their_order_and_stay_text(tmp_path):
    values = ["$x^$", "=1+1", [1, -2], {"beta": [2, 5]}, None, -3]
    (tmp_path / "pond").mkdir()
    write_sweep(tmp_path / "pond", swept(values, error=None))
    table = pd.read_csv(tmp_path / "pond/sweep.csv", dtype=str, keep_default_na=False)
    assert list(table.value[::2]) == ["$x^$", "'=1+1", "[1, -2]", '{"beta": [2, 5]}', "null", "-3"]
    assert set(table.regret_se) == set(table.floor) == set(table.certified) == {""}
    axes = drawn(*open_sweeps(tmp_path, ["pond"])).axes[0]
    names = [label.get_text() for label in axes.get_xticklabels()]
    assert names == [r"\$x^\$", "=1+1", "(1, -2)", "(beta (2, 5))", "default", "-3"]


def test_many_agents_take_several_tables_and_none_is_lost():
    agents = [f"agent number {i}" for i in range(9)]
    audit = {"floor": 0.12399, "certified": False, "failing": [3]}
    tables = sweep.tables([swept([1], agents, audit)])
    assert len(tables) > 1
    headers = [name for table in tables for name in table.header[1:]]
    assert headers == [*agents, "floor", "assumptions", "certified"]
    assert tables[-1].groups[0][1][0][-3:] == ("0.123", "3 fails", "no")


def test_a_lower_limit_and_a_notice_are_passed_on():
    shown = swept([1, 2], notes=["too few points"])
    assert sweep.tables([shown])[0].groups[0][1][0][1:] == ("0.00 ± 0.98*", "1.00 ± 0.98")
    first, second = sweep.notes([shown])
    assert "lower limit" in first and second == "In pond, at cost $ 1, 2: too few points."
    assert "lower limit" in drawn(shown).legends[0].texts[-1].get_text()
