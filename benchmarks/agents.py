"""How near each agent comes to the least possible regret, and what it costs to simulate.

python benchmarks/agents.py [cost] [instances] [shipped] [random]
"""

import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import yaml

import pmdp
from pmdp.audit.exact.least_regret import least_regret
from pmdp.simulation.runs import agent_curves

ROOT = Path(__file__).parents[1]
AGENTS = ("thompson", "greedy", "least_gap", "lookahead")
INSTANCES = {
    "the paper's": {},
    "the control": {"opening_cost": 1.2},
    "toll 6": {"toll": 6},
    "toll 3, opening cost 0.5": {"toll": 3, "opening_cost": 0.5},
    "opening cost 2.5": {"opening_cost": 2.5},
    "opening cost 4.5": {"opening_cost": 4.5},
    "the control, 30 to 1 on 0.1": {"opening_cost": 1.2, "prior": [30, *[1] * 8]},
    "opening cost 2; θ 0.8, 0.15, 0.25": {"opening_cost": 2, "thetas": [0.8, 0.15, 0.25]},
    "opening cost 3; 7 θ from 0.27 to 0.39": {
        "opening_cost": 3,
        "thetas": np.linspace(0.27, 0.39, 7),
    },
    "opening cost 4.5; 100 θ": {"opening_cost": 4.5, "thetas": np.linspace(0.1, 0.9, 100)},
}


def regret(solution, agent, paths, horizon):
    """Regret at the horizon, averaged over the prior, and its standard error. `paths` in all."""
    prior = solution.problem.prior
    last = agent_curves(solution, agent, paths // len(prior), horizon, 1).query(f"t == {horizon}")
    return np.array([prior @ last.regret, np.hypot.reduce(prior * last.regret_se)])


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def cost(paths=5000, horizon=1000):
    """Processor time over that of Thompson sampling on the plain simulator, planning included."""
    for agent in AGENTS:
        regret(pmdp.solve(pmdp.admission(capacity=20)), agent, 18, 2)  # compiles
    row("problem", "thompson, ns a step", *AGENTS[1:])
    for model in pmdp.admission, pmdp.inventory, pmdp.pricing:
        solution, seconds = pmdp.solve(model()), []
        for agent in AGENTS:
            started = time.process_time()
            regret(solution, agent, paths, horizon)
            seconds.append(time.process_time() - started)
        ratios = (f"{each / seconds[0]:.1f}" for each in seconds[1:])
        row(model.__name__, f"{1e9 * seconds[0] / paths / horizon:.0f}", *ratios)


def instances(paths=20_000, horizon=300):
    """Regret over the exact optimum on other instances of admission, with standard errors."""
    row("instance", "optimum", "floor", *AGENTS)
    for name, settings in INSTANCES.items():
        solution = pmdp.solve(pmdp.admission(**settings))
        _, bound, least = least_regret(solution, horizon).iloc[-1]
        ratios = [regret(solution, agent, paths, horizon) / least for agent in AGENTS]
        cells = ("{:.2f} ± {:.2f}".format(*ratio) for ratio in ratios)
        row(name, f"{least:.3f}", f"{bound / least:.2f}", *cells)


def shipped(paths=4000, horizon=1000):
    """Regret on the generalisations and on the example, with standard errors."""
    listed = yaml.safe_load((ROOT / "config/extensions.yaml").read_text())["problems"]
    problems = {name: getattr(pmdp, keys.pop("model"))(**keys) for name, keys in listed.items()}
    problems["machine"] = pmdp.read_csv(ROOT / "examples/machine.csv")
    row("problem", "floor", *AGENTS)
    for name, problem in problems.items():
        solution = pmdp.solve(problem)
        least = least_regret(solution, horizon, exact_horizon=1)["floor"].iloc[-1]
        cells = ("{:.3g} ± {:.2g}".format(*regret(solution, a, paths, horizon)) for a in AGENTS)
        row(name, f"{least:.3g}", *cells)


def random_problem(seed):
    """2 to 6 parameters, 1 to 4 states and 2 to 4 actions, of which about half teach nothing.

    Odd seeds have one unknown chance, which every informative action shares.
    """
    random = np.random.default_rng(seed)
    count, states, actions = random.integers([2, 1, 2], [7, 5, 5]).tolist()
    shared, table = random.choice(np.arange(11) / 10, count, replace=False), {}
    for pair in np.ndindex(states, actions):
        chance = shared if seed % 2 else random.uniform(0, 1, count)
        blind = random.random() < 0.5
        chance = np.full(count, random.uniform(0.1, 0.9)) if blind else chance
        table[pair] = chance, random.integers(0, 11, 2) / 10, random.integers(states, size=2)

    def law(theta, *pair):
        chance, rewards, targets = table[pair]
        return zip([chance[theta], 1 - chance[theta]], rewards, targets, strict=True)

    prior = random.dirichlet(np.ones(count)) if random.random() < 0.5 else None
    labels = range(count), range(states), range(actions)
    return pmdp.Problem.from_function(law, *labels, prior=prior, rewards_seen=random.random() < 0.7)


def ratios_from(seed, count, paths):
    """Lookahead against Thompson sampling, on the next `count` problems with something to learn."""
    found = []
    while len(found) < count:
        seed += 1
        horizon = round(10 ** np.random.default_rng([seed, 1]).uniform(1, 3))
        with suppress(pmdp.InputError):  # the gain depends on the start
            solution = pmdp.solve(random_problem(seed))
            if not solution.action_gap[:, np.unique(solution.choice)].any():
                continue  # there is nothing to learn
            theirs = regret(solution, "thompson", paths, horizon)
            if theirs[0] > 0:
                ours = regret(solution, "lookahead", paths, horizon)
                ratio = ours[0] / theirs[0]
                error = np.hypot(ours[1], ratio * theirs[1]) / theirs[0]
                found.append((ratio, error, seed, horizon, ours[0], theirs[0]))
    return found


def random(count=600, paths=3000):
    """Lookahead's regret over Thompson sampling's, on random problems with horizons to 1000.

    The second batch was first drawn after the agent had taken its present form.
    """
    warnings.simplefilter("ignore")
    found = ratios_from(0, count, paths) + ratios_from(10_000, count, paths)
    ratios, errors = np.array(found).T[:2]
    print(f"{len(found)} problems: median ratio {np.median(ratios):.2f}, mean {ratios.mean():.3f}")
    print(f"above 1 by two standard errors in {(ratios - 2 * errors > 1).sum()}. The worst:")
    row("ratio", "seed", "horizon", "lookahead", "thompson")
    for ratio, error, seed, horizon, *both in sorted(found, reverse=True)[:8]:
        row(f"{ratio:.2f} ± {error:.2f}", str(seed), str(horizon), *(f"{x:.3g}" for x in both))


PARTS = {part.__name__: part for part in (cost, instances, shipped, random)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
