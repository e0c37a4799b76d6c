"""Runs SWMM on catchment.inp, and writes the flow in the sewer to flow.csv."""

from pyswmm import Links, Simulation

with Simulation("catchment.inp") as simulation, open("flow.csv", "w") as table:
    sewer = Links(simulation)["sewer"]
    simulation.step_advance(900)
    print("time,flow", file=table)
    for _ in simulation:
        print(f"{simulation.current_time},{sewer.flow}", file=table)
