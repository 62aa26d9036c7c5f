import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection

import pmdp
from pmdp.results.limits import is_lower_limit
from pmdp.simulation.curves import REGRET, estimates, mean_and_error
from pmdp.simulation.runner import Runner

T = np.arange(1, 51)


def table(theta, t=T):
    error = np.exp(-t / 10)
    columns = {"regret": 2.0, "regret_se": 0.1, "posterior_error": error}
    return pd.DataFrame({"theta": [theta] * len(t), "t": t, **columns})


def drawn(axes):
    return [line.get_xydata() for line in axes.lines]


def test_the_panels_show_the_tables_numbers():
    figure = pmdp.plot(table(0.5))
    for axes, expected in zip(figure.axes, (2 / T, np.exp(-T / 10), T / 2, 2), strict=True):
        assert drawn(axes)[0][:, 1] == pytest.approx(expected)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_curves_may_be_shuffled_and_have_times_of_their_own(tmp_path):
    curves = pd.concat([table("a$"), table((1, 2), T[::7]), table("NA", T[:9])])
    curves.sample(frac=1, random_state=1).to_csv(tmp_path / "curves.csv", index=False)
    for given in (curves, tmp_path / "curves.csv"):
        for axes in pmdp.plot(given).axes[:2]:
            assert sorted(map(len, drawn(axes))) == [8, 9, 50]


def legend(figure):
    return [text.get_text() for text in (figure.legends[0].get_title(), *figure.legends[0].texts)]


def test_agents_share_the_axes():
    curves = pd.concat({"_one": table(1), "$two": table(1).assign(regret=6)}, names=["agent"])
    figure = pmdp.plot(curves)
    assert legend(figure) == ["θ = 1", " _one", r"\$two"] and len(figure.axes) == 4
    assert [line[:, 1] * T for line in drawn(figure.axes[0])] == [
        pytest.approx(2),
        pytest.approx(6),
    ]


def test_a_rule_that_suits_only_the_middle_theta_is_seen_to_lose():
    stubborn = pd.concat(table(k).assign(regret=abs(k - 2) * 0.3 * T) for k in (1, 2, 3))
    assert "not at every θ" in pmdp.plot(stubborn).axes[2].texts[0].get_text()
    learner = pd.concat(map(table, (3, 2, 1)))
    figure = pmdp.plot(pd.concat({"stubborn": stubborn, "learner": learner}, names=["agent"]))
    assert legend(figure)[0] == "mean over 3 values of θ"
    assert drawn(figure.axes[2])[0][:, 1] == pytest.approx([5] * len(T))
    assert drawn(figure.axes[3])[0][:, 1].tolist() == pytest.approx([15, 0, 15])


def test_agents_under_different_truths_say_so():
    curves = pd.concat({"a": table(1), "b": table(None, T[::7])}, names=["agent"])
    assert legend(pmdp.plot(curves)) == ["", "a (θ = 1)", "b (θ = a draw from the prior)"]


def test_curves_of_a_range_and_under_the_prior(tmp_path):
    problem = pmdp.admission(capacity=3, thetas=pmdp.between(0.1, 0.9))
    runs = [pmdp.simulate(problem, theta, paths=300, horizon=20) for theta in (0.347, None)]
    pd.concat(runs).to_csv(tmp_path / "curves.csv", index=False)
    for given in (runs[1], pd.concat(runs), tmp_path / "curves.csv"):
        axes = pmdp.plot(given).axes[0]
        assert axes.get_legend().texts[0].get_text() == "θ = a draw from the prior"
        assert drawn(axes)[-1][:, 1] == pytest.approx(runs[1].average_regret)


def test_many_parameters_get_a_colour_bar_and_one_legend_entry():
    axes = pmdp.plot(pd.concat(map(table, np.linspace(0.1, 0.9, 100)))).axes[0]
    assert [text.get_text() for text in axes.get_legend().texts] == ["θ = 0.496"]
    assert axes.child_axes[0].get_yticklabels()[-1].get_text() == "0.9"


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (pd.concat([table(1), table(1)]), "two rows for one theta and t"),
        (table(1).drop(columns="t"), "a column t"),
        (table(1).assign(regret="much"), "regret must be a number; got 'much'"),
        (table(1).assign(regret=np.inf), "regret must be a number"),
        (pd.concat([table(1), table(1).regret], axis=1), "two columns named regret"),
        ([1, 2], "a DataFrame or a path"),
        ("absent.csv", "absent.csv: cannot be read"),
    ],
)
def test_a_bad_table_is_explained(curves, message):
    with pytest.raises(pmdp.InputError, match=message):
        pmdp.plot(curves)


def hopeless(posterior, state, rng):
    return "restock" if state < 5 else "wait"


@pytest.mark.parametrize(("agent", "theta"), [("thompson", None), (hopeless, 5)])
def test_with_few_paths_no_band_is_impossible_or_fills_its_panel(agent, theta):
    curves = pmdp.simulate(pmdp.inventory(), theta, agent=agent, paths=12, horizon=60)
    for given in (curves, pd.concat({"a": curves, "b": curves}, names=["agent"])):
        for axes in pmdp.plot(given).axes:
            top = max(np.nanmax(line[:, 1], initial=0) for line in drawn(axes))
            most = 1 if axes.get_ylabel() == "posterior error" else 2 * top
            bands = [each for each in axes.collections if isinstance(each, PolyCollection)]
            for heights in (path.vertices[:, 1] for band in bands for path in band.get_paths()):
                assert 0 <= heights.min(initial=0) <= heights.max(initial=0) <= most
            assert axes.get_ylim()[1] <= 2.2 * top or not top


def test_a_lower_limit_is_told_from_a_measured_error():
    solution, horizon = pmdp.solve(pmdp.pricing()), 200
    known, found = [], []
    for paths in (5, 30, 1000):
        for k in range(5):
            sums = Runner(solution, solution, "thompson", horizon, 1, "joint")(k, paths)
            regret, error, least = estimates(solution, k, sums, paths, "joint")[REGRET]
            known.append((error == least) & (least > mean_and_error(sums, REGRET, paths)[1]))
            found.append(is_lower_limit(regret[None], error[None])[0])
    known, found = np.array(known), np.array(found)
    assert 0.1 < known.mean() < 0.9
    assert not (found & ~known).any() and found[known].mean() > 0.9


def test_the_figure_says_so_where_an_error_is_a_lower_limit():
    few, many = (pmdp.simulate(pmdp.pricing(), 3, paths=n, horizon=200) for n in (5, 2000))
    assert "our lower limit" in " ".join(pmdp.plot(few).get_supxlabel().split())
    assert not pmdp.plot(many).get_supxlabel()


@pytest.mark.parametrize("size", [3.4, (3.4, 4), (13.3, 7.5)])
def test_all_text_fits_and_is_legible_at_any_size(size):
    names = ("thompson", "greedy", "an agent with a long name")
    curves = pd.concat({x: pd.concat(map(table, range(9))) for x in names}, names=["agent"])
    figure = pmdp.plot(curves, size)
    width = np.ravel(size)[0]
    box = figure.get_tightbbox()
    assert figure.get_figwidth() == width
    assert box.x0 >= 0 and box.x1 <= width and box.y0 >= 0 and box.y1 <= figure.get_figheight()
    for axes in figure.axes:
        assert axes.get_position().width * width > 0.9
        assert axes.get_xticklabels()[0].get_size() >= (7 if width < 7 else 11)


def test_panels_can_be_chosen_and_a_bad_choice_is_explained():
    (axes,) = pmdp.plot(table(0.5), panels="regret").axes
    assert axes.get_ylabel() == "total regret" and axes.get_legend()
    for options in ({"panels": "total"}, {"size": 0}, {"size": (1, 2, 3)}, {"size": "wide"}):
        with pytest.raises(pmdp.InputError, match=next(iter(options))):
            pmdp.plot(table(0.5), **options)


def test_bands_are_the_intervals_of_what_they_show():
    given = table(1).assign(posterior_error=0.9, posterior_error_se=0.1, regret_se=0.4 / 1.959964)
    _, error, inverse, total = (
        axes.collections[0].get_paths()[0].vertices for axes in pmdp.plot(given).axes
    )
    for band, ends in ((error, [0.704, 1]), (inverse, [50 / 2.4, 50 / 1.6]), (total, [1.6, 2.4])):
        assert np.unique(band[band[:, 0] == 50, 1]) == pytest.approx(ends, abs=1e-4)
