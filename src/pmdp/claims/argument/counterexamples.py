"""Two counterexamples that are problems of their own, and a config for any counterexample."""

from collections.abc import Mapping

import pandas as pd
import yaml

FOLDER = "counterexamples"
TWO_CLASSES, ASSUMPTION_3 = f"{FOLDER}/two_classes", f"{FOLDER}/assumption_3"
TABLE = "problem.csv"
# Both tolls meet Example 1's condition βR ≥ h, with the paper's β and h.
TOLLS = [10, 4]
TWO_CLASS_SETTINGS = {
    "capacity": 20,
    "toll": TOLLS,
    "thetas": [[0.1, 0.3], [0.1, 0.6], [0.6, 0.3], [0.6, 0.6]],
}
MIRRORED_THETAS = (0.2, 0.8)


def mirrored_actions() -> pd.DataFrame:
    """From either state, `a` leads to the paying state with probability θ, and `b` with 1 − θ."""
    rows = []
    for theta, mirrored in (MIRRORED_THETAS, MIRRORED_THETAS[::-1]):
        for state in ("idle", "paying"):
            for action, success, failure in (("a", theta, mirrored), ("b", mirrored, theta)):
                rows.append((theta, state, action, "paying", 1, success))
                rows.append((theta, state, action, "idle", 0, failure))
    columns = ["theta", "state", "action", "next_state", "reward", "probability"]
    return pd.DataFrame(rows, columns=columns)


def config_text(model: str, settings: Mapping[str, object]) -> str:
    """A config that builds one problem, as `changed`."""
    config = {
        "results": "results-changed",
        "paths": 10_000,
        "agents": [],
        "run": ["changed"],
        "problems": {"changed": {"model": model, **settings}},
    }
    return (
        "# The problem of the files in this folder. In a copy of the folder,\n"
        "#   pmdp check config.yaml              prints its policies and what is proved of it;\n"
        "#   pmdp run --configfile config.yaml   also simulates it, into results-changed/.\n"
    ) + yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
