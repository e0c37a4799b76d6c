"""A welded beam (Ragsdell and Phillips, 1976), as a program that knows nothing of askopt.

It reads its inputs from params.json, and prints a report. The units are inches and pounds.
"""

import json
import math
from pathlib import Path

LOAD, SPAN, YOUNG, SHEAR = 6000, 14, 30e6, 12e6

params = json.loads(Path("params.json").read_text())
weld, length, height, width = (params[name] for name in ("weld", "length", "height", "width"))

radius = math.hypot(length / 2, (weld + height) / 2)
inertia = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
direct = LOAD / (math.sqrt(2) * weld * length)
twisting = LOAD * (SPAN + length / 2) * radius / inertia
buckling = 4.013 * YOUNG * height * width**3 / (6 * SPAN**2)
buckling *= 1 - height / (2 * SPAN) * math.sqrt(YOUNG / (4 * SHEAR))

print("Welded beam analysis")
print("cost =", 1.10471 * weld**2 * length + 0.04811 * height * width * (SPAN + length))
print("shear =", math.sqrt(direct**2 + direct * twisting * length / radius + twisting**2), "psi")
print("bending =", 6 * LOAD * SPAN / (width * height**2), "psi")
print("sag =", 4 * LOAD * SPAN**3 / (YOUNG * height**3 * width), "in")
print("buckling =", buckling, "lb")
print("overhang =", weld - width, "in")
