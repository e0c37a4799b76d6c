"""A made-up model of a paint. Like a real one, it fails on a recipe that is no recipe."""

import json
import math
from pathlib import Path

PRICES = {"resin": 4.0, "solvent": 1.2, "pigment": 6.0, "filler": 0.4, "additive": 25.0}
FINENESS = {"coarse": 0.6, "medium": 0.8, "fine": 0.95, "finest": 1.0}

p = json.loads(Path("params.json").read_text())
if abs(sum(p[name] for name in PRICES) - 1) > 1e-6:
    raise SystemExit("The fractions do not sum to 1.")

solids, fineness = p["pigment"] + p["filler"], FINENESS[p["grind"]]
mixed = fineness * (1 - math.exp(-p["minutes"] / 25)) * p["additive"] / (p["additive"] + 0.002)
print(
    "cost =",
    sum(p[name] * price for name, price in PRICES.items()) + 0.005 * p["minutes"] * fineness**4,
)
print("gloss =", 100 * mixed * math.exp(-0.4 * (solids / p["resin"]) ** 2))
print("hardness =", 130 * p["resin"] + 40 * p["filler"] - 20 * p["solvent"])
print("cover =", 1 - math.exp(-mixed * (16 * p["pigment"] + 2 * p["filler"])))
