"""A pond of fish that breed at an unknown rate, θ."""

from math import comb

import pmdp


def build(effort_cost=0.3, capacity=8):
    def law(theta, stock, action):
        if action == "fish" and stock < 3:
            return  # not available: two fish must stay
        catch = stock // 2 if action == "fish" else 0
        reward = catch - effort_cost if action == "fish" else 0
        left = stock - catch
        for born in range(left + 1):  # each fish that is left has one young, with chance θ
            chance = comb(left, born) * theta**born * (1 - theta) ** (left - born)
            yield chance, reward, min(left + born, capacity)

    stocks = range(2, capacity + 1)
    return pmdp.Problem.from_function(law, pmdp.between(0.05, 0.6), stocks, ["rest", "fish"])
