"""jobs.pl. A set of jobs is a byte, and the work left of a job is four bits of one word."""

from __future__ import annotations

import numpy as np

from .shared import Played, any_bit, count_bits, draw, inlined, odds

HORIZON, MACHINES, ALL_JOBS = 25, 2, 0xFF
CUT, CAST, DRILL, WELD, WIRE, PAINT, FIT, PACK = JOBS = range(8)
DEADLINE, WEIGHT = (4, 6, 8, 11, 9, 15, 16, 20), (1, 2, 1, 3, 2, 1, 2, 4)
BEFORE = [(), (), (CUT,), (CUT, CAST), (), (WELD,), (DRILL, WIRE), (PAINT, FIT)]
START = 0x13234232  # The first job is the lowest digit.
PROGRESSES, PROGRESSES_OR_BREAKS = (odds(0.65), odds(0.9)), (odds(0.73), odds(0.92))
MEND_WORKS = odds(0.7)
SUSPEND, MEND, WAIT = 16, 18, 20  # Below is a byte of starts for each machine.
TENTHS_COST = np.array([0] * SUSPEND + [5, 5, 10, 10, 0])

MEMBERS = [[job for job in JOBS if mask >> job & 1] for mask in range(ALL_JOBS + 1)]
UNBLOCKED = np.array([sum(1 << j for j in jobs if not {*BEFORE[j]} & {*jobs}) for jobs in MEMBERS])
TENTHS_WEIGHT = np.array([sum(10 * WEIGHT[job] for job in jobs) for jobs in MEMBERS])
ONE_UNIT = np.array([sum(1 << 4 * job for job in jobs) for jobs in MEMBERS])
OVERDUE = np.array([sum((now > DEADLINE[j]) << j for j in JOBS) for now in range(HORIZON + 1)])
JOBS_OF = np.array([0, 0x00FF, 0xFF00, 0xFFFF])  # The bytes of a set of machines.


@inlined
def tenths_lost(now: int, left: int, unfinished: int) -> int:
    # A finished job's prerequisites are finished too, so its chain is 0 without a test.
    cut, cast, wire = left >> 4 * CUT & 15, left >> 4 * CAST & 15, left >> 4 * WIRE & 15
    drill = (left >> 4 * DRILL & 15) + cut
    weld = (left >> 4 * WELD & 15) + max(cut, cast)
    paint = (left >> 4 * PAINT & 15) + weld
    fit = (left >> 4 * FIT & 15) + max(drill, wire)
    pack = (left >> 4 * PACK & 15) + max(paint, fit)
    chains, doomed = (cut, cast, drill, weld, wire, paint, fit, pack), 0
    for job in range(len(DEADLINE)):
        doomed |= (now + chains[job] > DEADLINE[job]) << job
    return TENTHS_WEIGHT[unfinished & OVERDUE[now]] + 2 * count_bits(doomed & unfinished)


@inlined
def rollout(seed: int) -> Played:
    now, left, unfinished, running, broken = 0, START, ALL_JOBS, 0, 0
    tenths = tenths_lost(now, left, unfinished)
    while now < HORIZON and unfinished:
        busy = (running & ALL_JOBS != 0) | (running > ALL_JOBS) << 1
        ready = UNBLOCKED[unfinished] & ~(running | running >> 8)
        starts = ready * 0x0101 & ~JOBS_OF[busy | broken]
        seed, luck = draw(seed)
        action = any_bit(starts | busy << SUSPEND | broken << MEND | 1 << WAIT, luck)
        chosen = 1 << action
        running = (running | chosen) & JOBS_OF[~chosen >> SUSPEND & 3]
        seed, luck = draw(seed)
        broken &= ~((chosen >> MEND) * (luck < MEND_WORKS))
        for machine in range(MACHINES):
            job = running >> 8 * machine & ALL_JOBS
            seed, luck = draw(seed)
            progresses = luck < PROGRESSES[machine]
            breaks = (luck < PROGRESSES_OR_BREAKS[machine]) & ~progresses & (job != 0)
            left -= ONE_UNIT[job] * progresses
            finishes = left & 15 * ONE_UNIT[job] == 0
            unfinished ^= job * finishes
            running ^= job * (finishes | breaks) << 8 * machine
            broken |= breaks << machine
        now += 1
        tenths += TENTHS_COST[action] + tenths_lost(now, left, unfinished)
    return seed, 30 * (unfinished == 0) - tenths / 10, now
