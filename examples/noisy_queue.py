"""Tune a SimPy queue under noise, and get an interval for the chosen design. It needs simpy.

More servers and faster servers cost money, and so does each minute that a customer waits.
"""

import random

import simpy

import askopt

CUSTOMERS = 60


def cost_of_a_day(servers, speed, seed):
    luck, env, waits = random.Random(seed), simpy.Environment(), []
    desks = simpy.Resource(env, servers)

    def customer(work):
        arrived = env.now
        with desks.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(work / speed)

    def arrivals():
        for _ in range(CUSTOMERS):
            yield env.timeout(luck.expovariate(1.0))
            env.process(customer(work=luck.expovariate(1 / 3)))

    env.run(env.process(arrivals()))
    env.run()
    return servers * (2 + speed**2) + 10 * sum(waits) / CUSTOMERS


problem = askopt.Problem({"servers": askopt.Integer(1, 8), "speed": (0.5, 4.0)}, noisy=True)
# With common seeds, every design meets the same customers, so differences show sooner.
algorithm = askopt.GroupingEA(population=12, replications=8, common_seeds=True)
optimizer = askopt.Optimizer(problem, algorithm, budget=2000, seed=1)

while not optimizer.done:
    for candidate in optimizer.ask():
        optimizer.tell(candidate, cost_of_a_day(**candidate.params, seed=candidate.seed))

print(optimizer.result)
