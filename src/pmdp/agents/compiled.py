"""How each built-in agent chooses, compiled.

`decide` has a branch for each agent. The plain simulator and the live sampler both call it.
"""

from typing import NamedTuple

import numpy as np

from pmdp.agents import catalogue
from pmdp.agents.lookahead import LOWEST, POINTS, SPACING, Plan, make_plan, no_plan
from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import GridProblem
from pmdp.runtime.compiled import compiled, inlined
from pmdp.solver.solution import Solution

# Duels give only a floor on what is to come. And at a factor of 1, a step that is just worth its
# cost can be put off for ever. Factors from 1.2 to 1.5 do about equally well.
_SHORTFALL = 1.3
# After one round, a duel too slow to be worth settling still holds weight that the others need.
_ROUNDS = 2
_STUCK = 4.0  # times as much lost as taken off the regret to come
_HEDGE = 0.5  # of what a stuck agent loses, that it spends on sampling
_TEACHES = 0.01  # squared Hellinger distance, summed over the steps left, that counts
_LEAST_SHARE = 0.05  # of a duel's regret, that counts as each side's
_FAINT = 1e-9  # a lump with less weight has no duels
_MINOR = 1e-3  # nor is a duel kept with less regret than this, next to the largest
_LEAST_STAKE = 1e-9  # a duel that can be settled for nothing must still steer towards that


class CompiledAgent(NamedTuple):
    """A built-in agent, ready for one problem."""

    number: int  # from `catalogue.py`
    horizon: int
    home: int  # where `RECURRENT` resamples
    choice: Indices  # (K, S)
    cells: Floats  # (K,): a weight over this is a density, of which `GREEDY` takes the peak
    state_offsets: Indices  # (S + 1,)
    gaps: Floats  # (M, K)
    plan: Plan
    # Room to work in, so that no step allocates.
    cost: Floats  # (actions,)
    rest: Floats  # (actions,)
    mass: Floats  # (lumps,)
    logs: Floats  # (lumps,)
    claimed: Floats  # (lumps,)
    live: Indices  # (lumps,)
    piece: Indices  # (pieces, 3): two lumps and their duel
    weight: Floats  # (pieces, 2): what each of the two lumps gives the piece


def compile_agent(
    solution: Solution, number: int, horizon: int, likelihood: str, *, countdown: bool = True
) -> CompiledAgent:
    """The agent of this number. Only lookahead uses the last three arguments."""
    problem = solution.problem
    plan = no_plan(problem)
    if number == catalogue.LOOKAHEAD:
        plan = make_plan(solution, horizon, likelihood, countdown=countdown)
    home = catalogue.home_state(solution) if number == catalogue.RECURRENT else 0
    lumps = len(plan.duel)
    return CompiledAgent(
        number,
        horizon,
        home,
        solution.choice,
        problem.cells if isinstance(problem, GridProblem) else np.ones(len(problem.prior)),
        problem.state_offsets,
        np.ascontiguousarray(solution.action_gap.T),
        plan,
        cost=np.zeros(len(problem.actions)),
        rest=np.zeros(len(problem.actions)),
        mass=np.zeros(lumps),
        logs=np.zeros(lumps),
        claimed=np.zeros(lumps),
        live=np.zeros(lumps, np.int64),
        piece=np.zeros((lumps**2, 3), np.int64),
        weight=np.zeros((lumps**2, 2)),
    )


@inlined
def decide(
    agent: CompiledAgent,
    belief: int,
    posterior: Floats,
    state: int,
    t: int,
    steps_left: int,
    u: float,
) -> tuple[int, int]:
    """The pair that an agent takes after t steps, and the parameter whose policy it now follows.

    `belief` is the one that it followed until now, or -1. `u` is uniform on [0, 1).
    """
    first_step = t == 0 or belief < 0
    if agent.number == catalogue.THOMPSON:
        belief = _sample(posterior, u)
    elif agent.number == catalogue.GREEDY:
        belief = _most_probable(posterior, agent.cells, -1 if first_step else belief, u)
    elif agent.number == catalogue.RECURRENT:
        if first_step or state == agent.home:
            belief = _sample(posterior, u)
    elif agent.number == catalogue.DOUBLING:
        if first_step or t & (t + 1) == 0:  # episodes begin at t = 0, 1, 3, 7, …
            belief = _sample(posterior, u)
    elif agent.number in (catalogue.LEAST_GAP, catalogue.LOOKAHEAD):
        return _cheapest(agent, posterior, state, steps_left, u), belief
    else:
        raise LookupError("this agent has no branch in `decide`, in pmdp/agents/compiled.py")
    return agent.choice[belief, state], belief


@compiled
def decide_live(
    agent: CompiledAgent, belief: int, posterior: Floats, state: int, t: int, u: float
) -> tuple[int, int]:
    """`decide`, called from Python, by an agent whose horizon never draws nearer."""
    return decide(agent, belief, posterior, state, t, agent.horizon, u)


@inlined
def _sample(posterior: Floats, u: float) -> int:
    return draw(posterior, 0, len(posterior), u)


@inlined
def _most_probable(posterior: Floats, cells: Floats, belief: int, u: float) -> int:
    """The peak of the posterior's density. Of tied ones it is `belief`, or else a random one."""
    best, ties = 0.0, 0
    for k in range(len(posterior)):
        weight = posterior[k] / cells[k]
        if weight >= best:
            ties = ties + 1 if weight == best else 1
            best = weight
    if belief >= 0 and posterior[belief] / cells[belief] == best:
        return belief
    skipped = int(u * ties)
    for k in range(len(posterior)):
        skipped -= posterior[k] / cells[k] == best
        if skipped < 0:
            return k
    return _sample(posterior, u)


@inlined
def draw(probability: Floats, first: int, end: int, u: float) -> int:
    """The position in `probability[first:end]` that the uniform number `u` falls on."""
    last_possible = first
    for i in range(first, end):
        if probability[i] > 0:
            last_possible = i
            u -= probability[i]
            if u < 0:
                break
    return last_possible


@inlined
def _cheapest(
    agent: CompiledAgent, posterior: Floats, state: int, steps_left: int, u: float
) -> int:
    """The pair with the least expected gap plus what the plan sees to come; of ties, the first."""
    first, cost, rest, plan = agent.state_offsets[state], agent.cost, agent.rest, agent.plan
    count = agent.state_offsets[state + 1] - first
    for a in range(count):
        expected = 0.0
        for k in range(len(posterior)):
            expected += posterior[k] * agent.gaps[first + a, k]
        cost[a], rest[a] = expected, 0.0
    now, pieces = 0.0, 0
    if count > 1 and plan.place[state] >= 0:
        n, s = 0, plan.place[state]  # n will be the plan's nearest horizon
        while n + 1 < len(plan.steps) and plan.steps[n] * plan.steps[n + 1] < steps_left**2:
            n += 1
        pieces = _list_pieces(agent, posterior, n, s)
        if pieces > 1:
            for _ in range(_ROUNDS):
                _share_out(agent, pieces, n, s)
        now = _to_come(agent, pieces, n, s, count)
    best = 0
    for a in range(count):
        if cost[a] + _SHORTFALL * rest[a] < cost[best] + _SHORTFALL * rest[best]:
            best = a
    staying, progress = cost[best] * steps_left, max(now - rest[best], 0.0)
    if agent.number != catalogue.LOOKAHEAD or staying <= _SHORTFALL * now:
        return first + best
    limit = min(staying / now, _STUCK * (1.0 + pieces))
    if cost[best] > _STUCK * progress:
        return _way_out(agent, posterior, state, best, now, limit, u)
    if not _teaches(agent, pieces, state, best, steps_left):
        # Its progress may be only that the floor is lower in the next state, from which the agent
        # comes back no wiser. So it must also beat, on price, each action that does teach.
        price = min(limit, cost[best] / progress)
        for a in range(count):
            if cost[a] < price * (now - rest[a]) and _teaches(agent, pieces, state, a, steps_left):
                best, price = a, cost[a] / (now - rest[a])
    return first + best


@inlined
def _teaches(agent: CompiledAgent, pieces: int, state: int, action: int, steps_left: int) -> bool:
    """Whether the action could settle any of the duels in the steps that are left."""
    pair = agent.plan.first_pair[agent.plan.place[state]] + action
    for p in range(pieces):
        if agent.plan.evidence[pair, agent.piece[p, 2]] * steps_left > _TEACHES:
            return True
    return False


@inlined
def _way_out(
    agent: CompiledAgent,
    posterior: Floats,
    state: int,
    best: int,
    now: float,
    limit: float,
    u: float,
) -> int:
    """The pair to take when the action `best` keeps losing, and settles next to nothing.

    An action serves only some duels, so with many of them none may seem worth its cost. Take the
    one that lowers their regret, `now`, at the least price, if that is below `limit`. Failing that,
    the duels miss what is at stake: spend a share of the loss on steps of Thompson sampling.
    """
    first, cost, rest = agent.state_offsets[state], agent.cost, agent.rest
    way, price = -1, limit
    for a in range(agent.state_offsets[state + 1] - first):
        if cost[a] < price * (now - rest[a]):
            way, price = a, cost[a] / (now - rest[a])
    if way >= 0:
        return first + way
    sampling = 0.0
    for k in range(len(posterior)):
        sampling += posterior[k] * cost[agent.choice[k, state] - first]
    chance = min(_HEDGE * cost[best] / sampling, 1.0)
    if u < chance:
        return agent.choice[_sample(posterior, u / chance), state]
    return first + best


@inlined
def _list_pieces(agent: CompiledAgent, posterior: Floats, n: int, s: int) -> int:
    """Make a piece of each duel that matters, with all of both lumps, and count the pieces."""
    plan, mass, logs, piece, weight = agent.plan, agent.mass, agent.logs, agent.piece, agent.weight
    for i in range(len(mass)):
        mass[i] = 0.0
    for k in range(len(posterior)):
        mass[plan.lump[k]] += posterior[k]
    lumps, duels, largest = 0, 0, 0.0
    for j in range(len(mass)):
        if mass[j] > _FAINT:
            logs[j] = np.log(mass[j])
            for x in range(lumps):
                i = agent.live[x]
                d = plan.duel[i, j]
                if d >= 0:
                    level = plan.value[n, s, d, int(_point(logs[j] - logs[i]))] + _LEAST_STAKE
                    piece[duels, 0], piece[duels, 1], piece[duels, 2] = i, j, d
                    weight[duels, 0] = level * min(mass[i], mass[j])  # its regret, roughly
                    duels, largest = duels + 1, max(largest, weight[duels, 0])
            agent.live[lumps] = j
            lumps += 1
    pieces = 0
    for p in range(duels):
        if weight[p, 0] >= _MINOR * largest:
            for column in range(3):
                piece[pieces, column] = piece[p, column]
            weight[pieces, 0], weight[pieces, 1] = mass[piece[p, 0]], mass[piece[p, 1]]
            pieces += 1
    return pieces


@inlined
def _share_out(agent: CompiledAgent, pieces: int, n: int, s: int) -> None:
    """Divide each lump among its pieces, in proportion to the regret that it suffers in each.

    That is its weight times the slope of the piece's regret, so the split moves towards the one
    with the highest floor.
    """
    value, piece, weight, claimed = agent.plan.value, agent.piece, agent.weight, agent.claimed
    for i in range(len(claimed)):
        claimed[i] = 0.0
    for p in range(pieces):
        a, b, d = weight[p, 0], weight[p, 1], piece[p, 2]
        g = min(max(int(_point(np.log(b / a)) + 0.5), 1), POINTS - 2)
        level, first = value[n, s, d, g] + _LEAST_STAKE, a / (a + b)
        slope = (value[n, s, d, g + 1] - value[n, s, d, g - 1]) * (0.5 / SPACING)
        second = min(max(slope + first * level, _LEAST_SHARE * level), (1 - _LEAST_SHARE) * level)
        weight[p, 0], weight[p, 1] = b * first * (level - second), b * first * second
        claimed[piece[p, 0]] += weight[p, 0]
        claimed[piece[p, 1]] += weight[p, 1]
    for p in range(pieces):
        for side in range(2):
            weight[p, side] *= agent.mass[piece[p, side]] / claimed[piece[p, side]]


@inlined
def _to_come(agent: CompiledAgent, pieces: int, n: int, s: int, actions: int) -> float:
    """The pieces' regrets from here. Those after each action are added to `agent.rest`."""
    value, ahead, first, now = agent.plan.value, agent.plan.ahead, agent.plan.first_pair[s], 0.0
    for p in range(pieces):
        a, b, d = agent.weight[p, 0], agent.weight[p, 1], agent.piece[p, 2]
        size, point = agent.plan.unit * a * b / (a + b), _point(np.log(b / a))
        g = int(point)
        low, high = value[n, s, d, g], value[n, s, d, g + 1]
        now += size * (low + (point - g) * (high - low))
        for m in range(actions):
            low, high = ahead[n, d, g, first + m], ahead[n, d, g + 1, first + m]
            agent.rest[m] += size * (low + (point - g) * (high - low))
    return now


@inlined
def _point(log_odds: float) -> float:
    """The position on the plan's grid."""
    return min(max((log_odds - LOWEST) * (1 / SPACING), 0.0), POINTS - 1.001)
