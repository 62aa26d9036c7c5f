"""Admission control (the paper's Example 1): open or close a queue whose demand is unknown."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

from pmdp.errors import InputError
from pmdp.models.distributions import independent, probabilities, probability
from pmdp.models.pickling import picklable
from pmdp.models.service import Geometric, PhaseType
from pmdp.problem.base import Problem
from pmdp.problem.between import checked_thetas
from pmdp.problem.law import tabulate_law
from pmdp.problem.limits import require_within
from pmdp.problem.values import is_list, listed, number, one_of, per_item, whole
from pmdp.text.labels import Label

_SERVICE_PROBABILITY = 0.3
_ARRIVALS = 0.5
# A probability, or those of 0, 1, 2, … arrivals; or a tuple of such, by class.
Arrivals = float | tuple["Arrivals", ...]


@picklable
def admission(
    *,
    capacity: int = 40,
    toll: float | Sequence[float] = 10,
    holding_cost: float = 0.15,
    service_probability: float = _SERVICE_PROBABILITY,
    opening_cost: float = 0,
    thetas: object = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    servers: int = 1,
    service_phases: Mapping[str, object] | None = None,
    service_starts: str = "at_once",
    unknown: str = "arrival",
    arrivals: object = _ARRIVALS,
    prior: object = None,
    initial_state: object = None,
    rewards_seen: bool = True,
) -> Problem:
    """A queue that admits one arrival, with probability θ, in each period that it is open.

    Parameters
    ----------
    capacity
        The most customers that can be present.
    toll
        What each customer pays on joining. A list makes one class of customers for each toll,
        with a door of its own.
    holding_cost, opening_cost
        The cost, in each period, of a customer who is present and of a door that is open.
    service_probability
        The chance that a busy server finishes in a period.
    thetas
        The values of θ, or a range from `pmdp.between`. A class's arrivals are a probability, or
        a list of the probabilities of 0, 1, 2, … arrivals.
    servers
        How many customers can be served at once.
    service_phases
        A phase-type law of service, {"start": vector, "moves": matrix}.
    service_starts
        With "next_period", nobody is served in the period of their arrival.
    unknown
        What θ is: the "arrival" law, the "service" probability, or "both" as a pair.
    arrivals
        The known arrivals, if `unknown` is "service".
    prior, initial_state, rewards_seen
        As in `Problem.from_function`.

    Returns
    -------
    Problem
        With the defaults, a state is the number present, and the actions are close and open.

    Examples
    --------
    >>> import pmdp
    >>> pmdp.admission(capacity=3, thetas=[0.2, 0.8]).states
    (0, 1, 2, 3)
    """
    capacity, servers = whole("capacity", capacity, 1), whole("servers", servers, 1)
    tolls = [number("toll", each, 0) for each in listed("toll", toll if is_list(toll) else [toll])]
    holding_cost = number("holding_cost", holding_cost, 0)
    opening_cost = number("opening_cost", opening_cost, 0)
    delayed = one_of("service_starts", service_starts, ("at_once", "next_period")) != "at_once"
    unknown = one_of("unknown", unknown, ("arrival", "service", "both"))
    service_probability = probability("service_probability", service_probability, strict=True)
    phases = None if service_phases is None else PhaseType.read(servers, service_phases)
    if phases and unknown != "arrival":
        raise InputError("service_phases is a known law, so unknown must be arrival")
    if service_probability != _SERVICE_PROBABILITY and (phases or unknown != "arrival"):
        raise InputError("service_probability has no effect with service_phases or unknown service")
    arrivals = _arrivals("arrivals", arrivals, len(tolls)) if unknown == "service" else arrivals
    if unknown != "service" and str(arrivals) != str(_ARRIVALS):
        raise InputError("arrivals has no effect unless unknown is service; put the law in thetas")
    thetas, values = checked_thetas(thetas, lambda theta: _parameter(theta, unknown, len(tolls)))

    @lru_cache(16)
    def parts(theta: Any) -> tuple[Any, Any]:
        """The arrivals and the service that θ stands for."""
        if unknown == "arrival":
            return theta, phases or Geometric(servers, service_probability)
        demand, rate = (arrivals, theta) if unknown == "service" else theta
        return demand, Geometric(servers, rate)

    # Cached, because a fine grid repeats the same arrivals in each state, and service under each θ.
    @lru_cache(10_000)
    def arriving(demand: Any, action: Any) -> list[tuple[tuple[int, ...], float]]:
        demands, doors = (demand, action) if len(tolls) > 1 else ([demand], [action])
        laws = [_law(d) if door == "open" else [1] for d, door in zip(demands, doors, strict=True)]
        return list(independent(map(enumerate, laws)))

    @lru_cache(10_000)
    def period(
        service: Any, state: Any, action: Any, arrived: tuple[int, ...]
    ) -> tuple[float, list[tuple[Label, float]]]:
        """The reward, and the law of the next state."""
        n, joined, paid = service.present(state), 0, 0.0
        for count, price in zip(arrived, tolls, strict=True):  # earlier classes get in first
            admitted = min(count, capacity - n - joined)
            joined, paid = joined + admitted, paid + price * admitted
        opened = (action if len(tolls) > 1 else [action]).count("open")
        served = service.serve(state, 0 if delayed else joined)
        law = [(service.join(after, joined) if delayed else after, p) for after, p in served]
        return paid - holding_cost * (n + joined) - opening_cost * opened, law

    def law(theta: Arrivals, state: Label, action: Label) -> Iterator[tuple[float, float, Label]]:
        demand, service = parts(theta)
        for arrived, chance in arriving(demand, action):
            reward, moves = period(service, state, action, arrived)
            for after, share in moves:
                yield chance * share, reward, after

    states = parts(values[0])[1].states(capacity)
    require_within("actions", 2 ** len(tolls))
    outcomes = 3 ** len(tolls) * (min(servers, capacity) + 1)
    require_within("table entries", len(values) * len(states) * outcomes)
    doors = ("close", "open")
    actions = product(doors, repeat=len(tolls)) if len(tolls) > 1 else doors
    return tabulate_law(
        law,
        thetas,
        states,
        actions,
        prior=prior,
        initial_state=initial_state,
        rewards_seen=rewards_seen,
    )


def _parameter(theta: Any, unknown: str, classes: int) -> Arrivals:
    if unknown == "arrival":
        return _arrivals("each of thetas", theta, classes)
    if unknown == "service":
        return probability("each of thetas", theta, strict=True)
    if not is_list(theta) or len(theta) != 2:
        raise InputError(f"each of thetas must be [arrival, service] here; got {theta!r}")
    return _parameter(theta[0], "arrival", classes), _parameter(theta[1], "service", classes)


def _arrivals(key: str, value: object, classes: int) -> Arrivals:
    if classes > 1:
        return tuple(_arrivals(key, each, 1) for each in per_item(key, value, classes, "tolls"))
    return probabilities(key, value) if is_list(value) else probability(key, value)


def _law(arrivals: Any) -> Sequence[float]:
    """The probabilities of 0, 1, 2, … arrivals."""
    return arrivals if isinstance(arrivals, tuple) else (1 - arrivals, arrivals)
