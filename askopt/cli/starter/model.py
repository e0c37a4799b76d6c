"""A cantilever beam, standing in for your simulator. It prints its outputs as name = value."""

import sys

DENSITY = {"steel": 7.8, "alloy": 2.7}
STIFFNESS = {"steel": 210, "alloy": 70}

if __name__ == "__main__":
    width, height, material = float(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
    print("mass =", DENSITY[material] * width * height)
    print("stress =", 900 / (width * height**2))
    print("sag =", 3000 / (STIFFNESS[material] * width * height**3))
