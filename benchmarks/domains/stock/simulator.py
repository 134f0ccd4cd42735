import numpy as np


class Simulator:
    PARAMETERS = {"fixed": 8, "holding": 0.2, "demand": [4, 2]}

    def __init__(self, query, parameters):
        self.p = parameters
        self.products = {r["P"]: (r["Price"], r["Cost"]) for r in query("product(P, Price, Cost)")}

    def step(self, state, action, rng):
        stock = {f[1]: f[2] for f in state if f[0] == "stock"}
        transit = {f[1]: f[2] for f in state if f[0] == "transit"}
        day = next(f[1] for f in state if f[0] == "day")
        order = {p: n for _, p, n in action[1][1:]}
        new, profit = [("day", day + 1)], -self.p["fixed"] * any(order.values())
        for (p, (price, cost)), mean in zip(self.products.items(), self.p["demand"], strict=True):
            have = stock[p] + transit[p]
            sold = np.minimum(have, np.random.default_rng(rng.getrandbits(32)).poisson(mean))
            profit += price * sold - cost * order[p] - self.p["holding"] * (have - sold)
            new += [("stock", p, have - sold), ("transit", p, order[p])]
        return set(new), profit

    def metrics(self, state):
        return {f[1]: f[2] for f in state if f[0] == "stock"}
