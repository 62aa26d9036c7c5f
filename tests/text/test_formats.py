import numpy as np
import pytest

from pmdp.claims.comparison import Comparison
from pmdp.results.list_result import resolved_length
from pmdp.text import markup
from pmdp.text.display import table_text
from pmdp.text.latex import escape, tabular
from pmdp.text.numerals import interval, rounded, short
from pmdp.text.table import Table


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3.22594, 0.00127, "3.2259 ± 0.0025"),
        (-14.47, 0.1, "−14.47 ± 0.20"),
        (3.4e-39, 1.7e-40, "(3.40 ± 0.33) × 10⁻³⁹"),
        (0, 0, "0"),
        (2.5, np.nan, "2.5"),
    ],
)
def test_intervals(value, error, text):
    assert interval(value, error) == text


def test_bounds_are_shown_rounded_to_the_safe_side():
    assert (rounded(4.0001, up=True), rounded(0.0021999, up=False)) == (4.01, 0.00219)
    assert short(-1.5e-7) == "−1.5 × 10⁻⁷"


def test_latex_prints_text_as_itself():
    assert escape("a_b 5% $x$ --") == r"a\_b 5\% \$x\$ -{}-"
    assert escape(r"\input{x}") == r"\textbackslash{}input\{x\}"
    assert escape("θ 10⁻³\n[é]") == r"\ensuremath{\theta} 10\ensuremath{^{-3}} {[}é{]}"


def test_a_long_table_is_split_with_no_row_lost():
    text = tabular(Table(["n"], "r", [("group", [[f"row{i}"] for i in range(100)])]))
    assert (text.count(r"\toprule"), text.count("group"), text.count("row")) == (3, 3, 100)


def test_one_table_has_the_same_cells_in_a_terminal_a_page_and_latex():
    table = Table(["name", "n"], "lr", [("A & B", [["<i>", "7"], ["$x$", "100"]])])
    assert table_text(table) == "  name    n\n  A & B\n  <i>     7\n  $x$   100"
    page = markup.table(table)
    assert "A &amp; B" in page and ">&lt;i&gt;<" in page and "<span>$</span>x" in page
    assert r"\textless{}i\textgreater{} & 7" in tabular(table)


def curves(t, **columns):
    rows = {name: np.array([values]) for name, values in columns.items()}
    return {"t": t, **rows, **{f"{name}_se": 0.01 * row for name, row in rows.items()}}


def test_a_curve_stops_where_it_is_first_unresolved():
    columns = {
        "posterior_error": np.array([[1, 1, 1, 1.0]]),
        "posterior_error_se": np.array([[0, 0.1, 0.5, 0.1]]),
    }
    assert resolved_length(columns, 0) == 2


def test_a_winner_must_win_by_more_than_its_errors():
    rows = [curves(np.array([1]), regret=[value]) for value in (1.5, 1.01, 1)]
    assert Comparison(["a", "b", "c"], rows, np.ones(1), None).winners() == ["c", "b"]
