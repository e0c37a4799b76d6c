"""Keep eight workers busy with a simulator that takes uneven time and sometimes crashes."""

import random
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import askopt
from askopt.benchmarks import pressure_vessel

WORKERS = 8
vessel = pressure_vessel()


def simulate(candidate):
    luck = random.Random(candidate.seed)
    time.sleep(luck.uniform(0, 0.002))
    if luck.random() < 0.05:
        raise RuntimeError("the solver diverged")
    return vessel(candidate.x)


optimizer = askopt.Optimizer(vessel.problem, budget=400, seed=1)
running = {}
with ThreadPoolExecutor(WORKERS) as pool:
    while not optimizer.done:
        for candidate in optimizer.ask(WORKERS - len(running)):
            running[pool.submit(simulate, candidate)] = candidate
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            candidate = running.pop(future)
            if error := future.exception():
                optimizer.fail(candidate, str(error))
            else:
                cost, limits, _ = future.result()
                optimizer.tell(candidate, cost, ineq=limits)

print(optimizer.result)
