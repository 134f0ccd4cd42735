"""Fast simulators in plain Python for the POUCT baseline, which pyRDDLGym's step would starve.

Each has `actions`, `encode(facts)`, and `step(state, action number, uniform)`, which
returns the next state and the reward. The state None follows the end of an episode.
"""

import math
from functools import cache


def rows(domain, goal):
    return [tuple(solution.values()) for solution in domain.query(goal)]


def number(domain, name):
    return float(rows(domain, f"{name}(X)")[0][0])


class Table:
    def __init__(self, domain):
        self.actions = [action for (action,) in rows(domain, "action(A)")]
        self._table = {}
        for state, action, chance, after, reward, done in rows(domain, "transition(S,A,P,N,R,D)"):
            outcome = None if done == "true" else int(after), float(reward)
            self._table.setdefault((int(state), int(action)), []).append((float(chance), outcome))

    def encode(self, facts):
        return next(int(fact[6:-1]) for fact in facts if fact.startswith("state("))

    def step(self, state, action, uniform):
        left = uniform()
        for chance, outcome in self._table[state, action]:
            left -= chance
            if left < 0:
                return outcome
        return outcome


class SysAdmin:
    def __init__(self, domain):
        names = [name for (name,) in rows(domain, "computer(C)")]
        self.actions = ["noop", *(f"reboot({name})" for name in names)]
        self._bits = {f"running({name})": 1 << index for index, name in enumerate(names)}
        self._recovery = number(domain, "reboot_prob")
        self._penalty = number(domain, "reboot_penalty")
        self._computers = []
        for index, name in enumerate(names):
            feeds = [f"running({other})" for (other,) in rows(domain, f"connected(C,{name})")]
            stays = [0.45 + 0.5 * (1 + up) / (1 + len(feeds)) for up in range(len(feeds) + 1)]
            self._computers.append((1 << index, self.encode(feeds), stays))

    def encode(self, facts):
        return sum(self._bits[fact] for fact in facts)

    def step(self, state, action, uniform):
        after, recovery = 1 << action >> 1, self._recovery
        for bit, feeds, stays in self._computers:
            if uniform() < (stays[(state & feeds).bit_count()] if state & bit else recovery):
                after |= bit
        return after, state.bit_count() - (self._penalty if action else 0)


class Wildfire:
    """A state is a pair of bitsets over the cells: burning, and out of fuel."""

    def __init__(self, domain):
        self._bits = {
            f"{x},{y}": 1 << index for index, (x, y) in enumerate(rows(domain, "x_pos(X),y_pos(Y)"))
        }
        self._targets = self._cells(domain, "target(X,Y)")
        self._neighbours = [
            (bit, self._cells(domain, f"neighbor({cell},X,Y)")) for cell, bit in self._bits.items()
        ]
        self._ignition = [1 / (1 + math.exp(4.5 - fires)) for fires in range(len(self._bits) + 1)]
        self._target_loss = number(domain, "penalty_target_burn")
        self._other_loss = number(domain, "penalty_nontarget_burn")
        putting, cutting = number(domain, "cost_putout"), number(domain, "cost_cutout")
        effects = {"noop": (0, 0, 0.0)}
        for cell, bit in self._bits.items():
            effects[f"put_out({cell})"] = bit, 0, putting
            effects[f"cut_out({cell})"] = 0, bit & ~self._targets, cutting
        self.actions, self._effects = list(effects), list(effects.values())

    def _cells(self, domain, goal):
        return sum(self._bits[",".join(cell)] for cell in rows(domain, goal))

    def encode(self, facts):
        return tuple(
            sum(bit for cell, bit in self._bits.items() if f"{name}({cell})" in facts)
            for name in ("burning", "out_of_fuel")
        )

    def step(self, state, action, uniform):
        burning, spent = state
        doused, cut, reward = self._effects[action]
        targets, ignition = self._targets, self._ignition
        after, spent = burning, spent | burning
        for bit, neighbours in self._neighbours:
            if not spent & bit:
                fires = (burning & neighbours).bit_count()
                if (fires or not targets & bit) and uniform() < ignition[fires]:
                    after |= bit
        reward += self._target_loss * (spent & targets).bit_count()
        reward += self._other_loss * (burning & ~targets).bit_count()
        return (after & ~doused, spent | cut), reward


class Elevators:
    """For one elevator. A state is its floor, direction and door, and who rides and waits."""

    def __init__(self, domain):
        ((self._name,),) = rows(domain, "elevator(E)")
        self._floors = [floor for (floor,) in rows(domain, "bottom_floor(F)")]
        while above := rows(domain, f"adjacent_up({self._floors[-1]},F)"):
            self._floors += above[0]
        self.actions = [action for (action,) in rows(domain, "action(A)")]
        self._right = number(domain, "elevator_penalty_right_dir")
        self._wrong = number(domain, "elevator_penalty_wrong_dir")
        self._arrivals = [
            (1 << 2 * self._floors.index(floor) + up, float(chance))
            for floor, chance in rows(domain, "arrive_param(F,P),P>0")
            for up in (False, True)
        ]
        self._certain = cache(self._without_arrivals)

    def encode(self, facts):
        name, ways = self._name, ("down", "up")
        floor = [f"elevator_at_floor({name},{each})" in facts for each in self._floors].index(True)
        riding = tuple(f"person_in_elevator_going_{way}({name})" in facts for way in ways)
        queues = [f"person_waiting_{way}({each})" in facts for each in self._floors for way in ways]
        up, closed = f"elevator_dir_up({name})" in facts, f"elevator_closed({name})" in facts
        return (floor, up, closed, riding), sum(waits << bit for bit, waits in enumerate(queues))

    def step(self, state, action, uniform):
        car, waiting, reward = self._certain(state, action)
        for bit, chance in self._arrivals:
            if uniform() < chance:
                waiting |= bit
        return (car, waiting), reward

    def _without_arrivals(self, state, action):
        (floor, up, closed, riding), waiting = state
        top = len(self._floors) - 1
        reward = -waiting.bit_count() - self._right * riding[up] - self._wrong * riding[not up]
        boarding = 0 if closed else waiting & 1 << 2 * floor + up
        riding = tuple(
            floor != end if riding[way] else bool(boarding) and way == up
            for way, end in enumerate((0, top))
        )
        match self.actions[action].partition("(")[0]:
            case "open_door_going_up":
                up, closed = True, False
            case "open_door_going_down":
                up, closed = False, False
            case "close_door":
                closed = True
            case "move_current_dir" if closed:
                floor = min(floor + 1, top) if up else max(floor - 1, 0)
        return (floor, up, closed, riding), waiting & ~boarding, reward
