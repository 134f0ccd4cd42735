"""Random planning problems, each a complete Prolog domain with at most 10,000 reachable states.

Every builder takes `size`, a bound on its states, and returns its clauses and the number of steps
that a good policy needs. The horizon and the discount follow from that number.
"""

import math
import random
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

KINDS = ("maze", "keys", "traps", "rare", "noisy")
MAX_STATES = 10_000

Cell = tuple[int, int]
Draft = tuple[list[str], int]
Node = TypeVar("Node", bound=Hashable)


def problem(seed: int) -> tuple[str, str]:
    """Return the kind of problem number `seed`, and its domain's text."""
    rng = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    # Capping a slightly wider range puts about a tenth of the problems right at the bound.
    size = min(MAX_STATES, round(30 * 640 ** rng.random()))
    builders = {
        "maze": [_maze],
        "keys": [_keys],
        "traps": [_vault, _cliff] if size <= 700 else [_vault],
        "rare": [_courier, _lake],
        "noisy": [_machines, _shop],
    }
    clauses, needed = rng.choice(builders[kind])(rng, size)
    horizon = min(100, max(20, round(needed * rng.uniform(1.3, 2))))
    discount = 1.0
    if rng.random() < 1 / 3:
        # A far goal must keep about a third of its worth, or no policy would matter.
        discount = min(0.99, round(rng.uniform(max(0.9, 0.35 ** (1 / needed)), 0.99), 2))
    clauses += _facts("default", [("horizon", horizon), ("steps", horizon)])
    return kind, "\n".join([*clauses, f"default(discount, {discount:g}).", ""])


def _facts(name: str, rows: Iterable[tuple[object, ...]]) -> list[str]:
    return [f"{name}({', '.join(map(str, row))})." for row in rows]


def _distances(start: Node, successors: Callable[[Node], Iterable[Node]]) -> dict[Node, int]:
    """Search breadth first. The result lists the nearest first."""
    found, queue = {start: 0}, [start]
    for node in queue:
        for other in successors(node):
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def _around(cell: Cell) -> list[Cell]:
    x, y = cell
    return [(x, y + 1), (x + 1, y), (x, y - 1), (x - 1, y)]


def _walk(start: Cell, free: set[Cell]) -> dict[Cell, int]:
    return _distances(start, lambda cell: [c for c in _around(cell) if c in free])


def _floor(rng: random.Random, size: int, farthest: int) -> tuple[dict[Cell, int], Cell]:
    """Return `size` connected cells with their distances from the first, and a far goal."""
    corridors, walls = rng.random() < 0.5, rng.uniform(0.1, 0.3)
    side = math.isqrt(size)
    while True:
        side += 1
        box = [(x, y) for x in range(1, side + 1) for y in range(1, side + 1)]
        if corridors:  # Junctions at odd coordinates, some of the passages between them shut.
            free = {(x, y) for x, y in box if rng.random() < (0, 0.85 - walls, 1)[x % 2 + y % 2]}
        else:
            free = {cell for cell in box if rng.random() > walls}
        corner = 1 if size < 1000 else side // 2 | 1  # Keep a large floor within the horizon.
        found = _walk((corner, corner), free | {(corner, corner)})
        if len(found) >= size:
            cells = dict(list(found.items())[:size])
            far = min(max(cells.values()), rng.randint(farthest // 2, farthest))
            return cells, rng.choice([cell for cell in cells if cells[cell] == far])


def _grid(rng: random.Random, cells: Iterable[Cell], slip: int, guard: str = "") -> list[str]:
    """Write a floor, the start on its first cell, and moves that fail `slip` times in 100."""
    order = list(cells)
    free = set(order)
    width, height = max(x for x, _ in free), max(y for _, y in free)
    xs, ys = range(1, width + 1), range(1, height + 1)
    text = [":- fluent at/2.", *_facts("at", order[:1])]
    style = rng.choice(["cells", "walls", "map"])
    if style == "map":
        rows = ("".join("." if (x, y) in free else "#" for x in xs) for y in ys)
        text += _facts("row", [(y, f"'{row}'") for y, row in enumerate(rows, 1)])
        text += [
            ":- dynamic free/2.",
            ":- forall((row(Y, R), sub_atom(R, _, 1, After, '.')),",
            f"          (X is {width} - After, assertz(free(X, Y)))).",
        ]
    elif style == "walls" and len(free) < width * height:
        text += _facts("wall", [(x, y) for x in xs for y in ys if (x, y) not in free])
        text += [f"free(X, Y) :- between(1, {width}, X), between(1, {height}, Y), \\+ wall(X, Y)."]
    else:
        text += _facts("free", sorted(free))
    names = rng.choice([("north", "east", "south", "west"), ("up", "right", "down", "left")])
    text += _facts("dir", [(n, *c) for n, c in zip(names, _around((0, 0)), strict=True)])
    text += [
        "next(D, X1, Y1) :- at(X, Y), dir(D, DX, DY), X1 is X + DX, Y1 is Y + DY, free(X1, Y1).",
        f"poss(move(D)) :- {guard}{rng.choice(['dir(D, _, _)', 'next(D, _, _)'])}.",
    ]
    move = "[-at(X, Y), +at(X1, Y1)]) :- at(X, Y),"
    text += [f"outcome(move(D), {(100 - slip) / 100:g}, {move} next(D, X1, Y1)."]
    if slip and rng.random() < 0.7:  # Otherwise a failed move stays put.
        text += [
            "sideways(D, E) :- dir(D, A, B), dir(E, P, Q), A * P + B * Q =:= 0.",
            f"outcome(move(D), {slip / 200:g}, {move} sideways(D, E), next(E, X1, Y1).",
        ]
    return text


def _maze(rng: random.Random, size: int) -> Draft:
    slip = rng.choice([0, 0, 10, 20])
    cells, goal = _floor(rng, size, 70 - slip)
    needed = round(cells[goal] * (1 + slip / 50))
    text = ["% Find the way out of a maze.", *_grid(rng, cells, slip), *_facts("exit", [goal])]
    text += ["terminal :- at(X, Y), exit(X, Y)."]
    step, prize = rng.choice([(0, 1), (0, 100), (1, 0), (1, 100), (0.04, 5)])
    text += [f"cost(move(_), {step})."] if step else []
    text += [f"reward({prize}) :- terminal."] if prize else []
    return text, needed


def _house(rng: random.Random, rooms: int, keys: int) -> tuple[list[str], int, int]:
    """Return a tree of rooms as facts, its number of states, and the shortest plan's length."""
    gap = rng.randint(1, 2)
    goal = gap * keys + 1  # Rooms 0 to goal are a hallway, with all the locks.
    parent = [0, *range(goal)]
    parent += [rng.randrange(room) for room in range(goal + 1, rooms)]
    links: list[list[int]] = [[] for _ in parent]
    zone = [0]  # How many locks lie before each room.
    locks = {gap * (key + 1): key for key in range(keys)}
    for room in range(1, len(parent)):
        links[room].append(parent[room])
        links[parent[room]].append(room)
        zone.append(zone[parent[room]] + (room in locks))
    # Each key lies before its lock, and the last behind another, so the order matters.
    spots = [
        rng.choice([r for r, z in enumerate(zone) if (key == keys - 1) <= z <= key])
        for key in range(keys)
    ]

    def successors(state: tuple[int, int]) -> list[tuple[int, int]]:
        room, held = state
        walks = [(r, held) for r in links[room] if r not in locks or held >> locks[r] & 1]
        takes = [(room, held | 1 << key) for key in range(keys) if spots[key] == room]
        return [] if room == goal else walks + takes

    states = _distances((0, 0), successors)
    names = rng.sample(["red", "blue", "green", "gold", "iron", "brass", "bone", "glass"], keys)
    text = _facts("door", [(f"r{parent[r]}", f"r{r}") for r in range(1, len(parent))])
    text += _facts("locked", [(f"r{room}", names[key]) for room, key in locks.items()])
    text += _facts("lies", [(names[key], f"r{room}") for key, room in enumerate(spots)])
    return [*text, f"terminal :- in(r{goal})."], len(states), states[goal, 2**keys - 1]


def _keys(rng: random.Random, size: int) -> Draft:
    keys = max(2, round(math.log2(size) / 2) - rng.randint(0, 1))
    rooms, slack = size // 2**keys, 0.95
    while True:  # The count depends on where the keys fall, so fit the rooms to it by trial.
        facts, states, needed = _house(rng, rooms, keys)
        if slack * size <= states <= size and needed <= 65:
            break
        rooms, slack = round(rooms * (size / states) ** 0.5), slack * 0.99
    works = rng.choice([1, 1, 0.9])
    return [
        "% Fetch the keys that open the way to the last room.",
        ":- fluent in/1, has/1.",
        "in(r0).",
        *facts,
        "adjacent(A, B) :- door(A, B) ; door(B, A).",
        rng.choice(
            ["may_enter(R) :- forall(locked(R, K), has(K))."]
            + ["may_enter(R) :- \\+ (locked(R, K), \\+ has(K))."]
        ),
        "poss(go(B)) :- in(A), adjacent(A, B), may_enter(B).",
        "poss(take(K)) :- in(R), lies(K, R), \\+ has(K).",
        f"outcome(go(B), {works}, [-in(A), +in(B)]) :- in(A).",
        "outcome(take(K), 1, [+has(K)]).",
        f"reward({rng.choice([20, 50, 100])}) :- terminal.",
        *rng.choice([[], ["cost(go(_), 0.1)."], ["cost(_, 0.2).", "cost(take(_), -1)."]]),
    ], round(needed / works)


def _vault(rng: random.Random, size: int) -> Draft:
    coins = 1 if size < 100 else rng.randint(1, 3)
    cells, goal = _floor(rng, size >> coins, 45)
    back = _walk(goal, set(cells))
    # Pits keep off the shortest paths, so the vault can always be reached.
    aside = [c for c in cells if cells[c] + back[c] > cells[goal] and cells[c] > 3]
    pits = rng.sample(aside, math.ceil(len(aside) * rng.uniform(0.01, 0.06)))
    near = [c for c in list(cells)[1:12] if c != goal and c not in pits]
    return [
        "% Taking a coin sets off the alarm, which seals the vault. Nobody leaves a pit.",
        ":- fluent taken/1.",
        ":- dynamic pit/2.",
        *_grid(rng, cells, rng.choice([0, 0, 4]), guard="\\+ stuck, "),
        *_facts("pit", pits),
        *_facts("coin", [(i, *c) for i, c in enumerate(rng.sample(near, coins), 1)]),
        "stuck :- at(X, Y), pit(X, Y).",
        "poss(shout) :- stuck.",
        "poss(grab(C)) :- at(X, Y), coin(C, X, Y), \\+ taken(C).",
        "outcome(grab(C), 1, [+taken(C)]).",
        f"cost(grab(_), -{rng.randint(1, 5)}).",
        f"terminal :- at{goal}.",
        f"reward({rng.choice([80, 100, 250])}) :- terminal, \\+ taken(_).",
    ], cells[goal] + 3


def _cliff(rng: random.Random, size: int) -> Draft:
    width = min(40, round(math.sqrt(size * rng.uniform(1.5, 3))))
    height = size // width
    cells = [(x, y) for x in range(1, width + 1) for y in range(1, height + 1)]
    # The cafes are on the far side, which leaves a way between them and the edge.
    cafes = [(x, height, rng.randint(2, 10)) for x in rng.sample(range(1, width // 2 + 1), 2)]
    return [
        "% Walk along a cliff to the lighthouse. Stopping at a cafe ends the day.",
        *_grid(rng, cells, rng.choice([0, 4, 10])),
        *_facts("finish", [*cafes, (width, 1, rng.choice([100, 200]))]),
        f"finish(X, 1, -{rng.choice([20, 100])}) :- between(2, {width - 1}, X).",
        "reward(R) :- at(X, Y), finish(X, Y, R).",
        "terminal :- at(X, Y), finish(X, Y, _).",
        f"cost(move(_), {rng.choice([0.1, 0.5])}).",
    ], width + 8


def _risks(rng: random.Random, saving: float) -> tuple[list[str], int]:
    """Return three chances and a loss. The first is worth the saving, and the last is not."""
    least = rng.choice([0.0001, 0.0002, 0.0005, 0.001])
    loss = int(float(f"{saving * rng.uniform(0.2, 0.5) / least:.2g}"))
    return [f"{least * factor:.4f}" for factor in (1, 3, 10)], loss


def _courier(rng: random.Random, size: int) -> Draft:
    days = min(60, round(math.sqrt(size) * rng.uniform(0.7, 1.5)))
    # Three ways lead on from each town, so the network fans out to its full width.
    width = 1
    while sum(min(3**day, width + 1) for day in range(days)) + 2 <= size:
        width += 1
    towns = [min(3**day, width) for day in range(days)] + [1]
    chances, loss = _risks(rng, 4)
    roads, passes = [], []
    for day in range(days):
        for town in range(towns[day]):
            ends = [(3 * town + way) % towns[day + 1] for way in range(3)]
            roads += [(day, town, "highway", ends[0], rng.randint(5, 7))]
            roads += [(day, town, "lane", ends[1], rng.randint(5, 12))]
            roads += [(day, town, "pass", ends[2], rng.randint(1, 3))]
            passes += [(day, town, rng.choice(chances))]
    return [
        "% Deliver a cargo. The mountain passes are cheap, but a crash there loses it.",
        ":- fluent at/2, crashed/0.",
        "at(0, 0).",
        *_facts("road", roads),
        *_facts("danger", passes),
        "risk(Way, P) :- ( Way == pass -> at(D, T), danger(D, T, P) ; P = 0 ).",
        "poss(drive(Way)) :- at(D, T), road(D, T, Way, _, _).",
        "cost(drive(Way), C) :- at(D, T), road(D, T, Way, _, C).",
        "outcome(drive(Way), 1 - P, [-at(D, T), +at(E, U)]) :-",
        "    at(D, T), road(D, T, Way, U, _), risk(Way, P), E is D + 1.",
        "outcome(drive(pass), P, [-at(D, T), +crashed]) :- at(D, T), danger(D, T, P).",
        f"terminal :- crashed ; at({days}, _).",
        f"reward({8 * days}) :- at({days}, _).",
        f"reward(-{loss}) :- crashed.",
    ], days


def _lake(rng: random.Random, size: int) -> Draft:
    cells, goal = _floor(rng, size - 1, 50)
    snow = rng.randint(3, 5)
    chances, loss = _risks(rng, snow - 1)
    inner = [cell for cell in list(cells)[1:] if cell != goal]
    ice = sorted(rng.sample(inner, round(len(inner) * rng.uniform(0.2, 0.5))))
    return [
        "% Reach the hut. Ice is quicker than snow, but now and then it breaks.",
        ":- fluent sunk/0.",
        *_grid(rng, cells, 0),
        *_facts("ice", [(*cell, rng.choice(chances)) for cell in ice]),
        f"cost(move(D), C) :- ( next(D, X, Y), ice(X, Y, _) -> C = 1 ; C = {snow} ).",
        "event(crack) :- at(X, Y), ice(X, Y, _).",
        "outcome(crack, P, [-at(X, Y), +sunk]) :- at(X, Y), ice(X, Y, P).",
        f"terminal :- sunk ; at{goal}.",
        f"reward({3 * snow * cells[goal]}) :- at{goal}.",
        f"reward(-{loss}) :- sunk.",
    ], cells[goal] + 4


def _machines(rng: random.Random, size: int) -> Draft:
    count = rng.randint(5, 9 if size < 100 else 15)
    halls = size // (count + 1)  # In a hall, the last win is nothing or one machine's prize.
    spread, rows = rng.uniform(0.3, 1), []
    for hall in range(halls):
        usual = rng.uniform(9, 11.5)
        for machine, prize in enumerate(rng.sample(range(20, 120), count), 1):
            rows += [(hall, machine, prize, round(rng.gauss(usual, spread) / prize, 4))]
    return [
        "% Halls of slot machines lie along a ring road. All pay about what they cost.",
        ":- fluent hall/1, won/1.",
        "hall(0).",
        "won(0).",
        *_facts("machine", rows),
        *_facts("hop", [(hop,) for hop in (-1, 1, 6, 36, 216) if hop < halls]),
        "poss(play(M)) :- hall(H), machine(H, M, _, _).",
        "poss(ride(N)) :- hop(N).",
        "pays(M, Prize, P) :- hall(H), machine(H, M, Prize, P).",
        "outcome(play(M), P, [-won(W), +won(Prize)]) :- won(W), pays(M, Prize, P).",
        "outcome(play(M), 1 - P, [-won(W), +won(0)]) :- won(W), pays(M, _, P).",
        "outcome(ride(N), 1, [-hall(H), +hall(J), -won(W), +won(0)]) :-",
        f"    hall(H), won(W), J is (H + N) mod {halls}.",
        "cost(play(_), 10).",
        f"cost(ride(_), {rng.choice([0.5, 1, 2])}).",
        "reward(W) :- won(W).",
    ], rng.randint(15, 50)


def _shop(rng: random.Random, size: int) -> Draft:
    days = 1 if size < 700 else 7
    most = min(12, math.isqrt(size // days // 2))
    shelf = size // (days * (most + 1)) - 1  # A state is the day, the stock and the last sales.
    peaks = [most, *(rng.randint(most // 2, most) for _ in range(days - 1))]
    return [
        "% Order stock for a shop. Each day, every demand up to that day's peak is equally likely.",
        ":- fluent day/1, stock/1, sold/1.",
        "day(0).",
        "stock(0).",
        "sold(0).",
        *_facts("peak", enumerate(peaks)),
        f"poss(order(N)) :- stock(S), between(0, {most + 2}, N), S + N =< {shelf}.",
        "outcome(order(N), 1, [-stock(S), +stock(T)]) :- stock(S), T is S + N.",
        f"cost(order(N), C) :- N > 0, C is {rng.randint(0, 4)} + {rng.randint(4, 6)} * N.",
        "event(customers).",
        "outcome(customers, 1 / (Peak + 1),",
        "        [-day(D), +day(E), -stock(S), +stock(T), -sold(Old), +sold(N)]) :-",
        "    day(D), stock(S), sold(Old), peak(D, Peak), between(0, Peak, Demand),",
        f"    N is min(S, Demand), T is S - N, E is (D + 1) mod {days}.",
        f"reward(R) :- sold(N), R is {rng.randint(9, 12)} * N.",
        f"reward(R) :- stock(S), R is -{rng.choice([0.3, 0.5, 1])} * S.",
    ], rng.randint(12, 35)
