"""How the studies in released-studies.zip were made. Run it with the release that it names.

Each folder has a study as that release left it, and what its `askopt status --json` said.
"""

import contextlib
import io
import sys
from pathlib import Path

import askopt
from askopt.cli import main

ECHO = ["{python}", "-S", "-c", "print(open('deck').read())"]
SIMULATOR = f"[simulator]\ncommand = {ECHO!r}\ntemplates = {{ deck = 'deck.template' }}\n"
HEAD = "budget = 8\nseed = 1\n[variables]\nh = [1, 10]\n"
PLAIN = HEAD + SIMULATOR + "[objective]\nminimize = 'mass'\n[constraints]\nsag = '>= 2'\n"
CALCULATED = PLAIN.replace("'mass'", "'cost'") + (
    "[derived]\nprice = 2\nload = 8\n[outputs]\ncost = 'price * mass'\nmass = {}\n"
    "sag = { pattern = 'sag = (\\S+)' }\n"
)
FIT = (
    HEAD + SIMULATOR + "[outputs]\ny = { x = 1, column = 2 }\n[objective]\nfit = { y = 'y.csv' }\n"
)
DECK, CURVE = "mass = {h}\nsag = {h}\nstress = -1\n", "0 0\n1 {h}\n2 {2 * h}\n"


def in_python(folder, **options):
    """The problem names the constraints in another order than the program."""
    program = askopt.Program(
        ECHO, ["mass", "sag", "stress"], templates={"deck": "deck.template"}, study_dir=folder
    )
    problem = askopt.Problem({"h": (1, 10)}, ineq=options.pop("ineq", ["sag", "stress"]))
    return askopt.minimize(program, problem, budget=8, seed=1, path=folder / "study.db", **options)


def make(name, study, *decks, **options):
    (folder := Path(name).resolve()).mkdir()
    (folder / "y.csv").write_text("t,y\n0.5,1.5\n2,6\n")
    for deck in decks:
        (folder / "deck.template").write_text(deck)
        if study:
            (folder / "study.toml").write_text(study)
            main(["run", f"{name}/study.toml", "--quiet"])
        else:
            in_python(folder, **options)
    with contextlib.redirect_stdout(text := io.StringIO()):
        main(["status", f"{name}/study.db", "--json"])
    (folder / "status.json").write_text(text.getvalue())


if __name__ == "__main__" and sys.argv[1] == "0.1":
    make("0.1-plain", PLAIN, DECK)
    make("0.1-python", None, DECK)
elif __name__ == "__main__":
    make("0.2-plain", PLAIN, DECK)
    make("0.2-calculated", CALCULATED, DECK + "load {load}\n")
    make("0.2-fit", FIT, CURVE)
    make("0.2-python", None, DECK)
    make("0.2-swapped", None, DECK, ineq=["stress", "sag"])
    make("0.2-vouched", PLAIN, DECK, DECK + "a remark\n")
    make("0.2-edited", PLAIN, DECK, DECK.replace("mass = {h}", "mass = {2 * h}"))
