"""Logs with a table in a random dialect, amid remarks and pages, and maybe damaged."""

import random
from datetime import datetime, timedelta

REMARKS = [
    "WARNING: Bond length is 3.5 at step 17 (src/bond.cpp:88)",
    "Warning: step reduced",
    " *** USER WARNING MESSAGE 4698 (DCMPD)",
    "note: 12 cells refined",
    "writing the restart file right now",
    "the mesh now has 5120 cells and 3 patches",
    "# paused for 2 s",
]
PREAMBLES = [
    [],
    ["Solver 3.1, run of 21 Dec 2026", ""],
    ["mesh = 120", "tolerance = 1e-6", "reading 3 input files", ""],
    ["# made by solver 2", "#"],
]
ENDINGS = [
    [],
    ["Loop time of 0.52 on 1 procs for 100 steps with 4000 atoms"],
    ["", "elapsed = 3.2"],
    [
        "",
        "Timings",
        "",
        "stage calls seconds share rank unit",
        "1 20 0.5 0.9 1 1",
        "2 3 0.1 0.1 2 1",
    ],
]
TOTALS = ["Total", "Grand total", "Subtotal", "RMS", "Average"]
DAMAGES = ["cut", "stars", "nan", "word", "extra", "killed", "marked"]
REDUCERS = {"sum": sum, "max": max, "min": min, "last": lambda values: values[-1]}


class RandomLog:
    """Has a `text`, a `rule` for it, and the `truth`, which damage may turn into None."""

    def __init__(self, seed, damaged=False):
        self._random = random.Random(seed)
        pick, chance = self._pick, self._chance
        self._style = pick("space", "aligned", "aligned", "\t", ",", ", ", ";", " | ")
        self._key = pick("index", "index", "time", "adaptive", "ids", "names", "dates")
        self._form = pick(".3f", ".5E", ".4e", "g", "D", "nastran")
        self._has_commas = self._style == ";" and self._form != "nastran" and chance(0.5)
        self._has_words = chance(0.25)
        self._has_vectors = self._style in ("space", "\t") and chance(0.25)
        names = ["key", *["kind"] * self._has_words, "ux", "uy", "stress"]
        self._header = [pick("", "", "# " * (self._style != "aligned")) + self._line(names)]
        if chance(0.25):
            self._header.append(self._line(["[s]", *["[mm]"] * (len(names) - 1)]))
        self._header += ["-" * 60] * chance(0.25)
        column, reduce = pick("stress", len(names)), pick(*REDUCERS)
        self.rule = {"column": column, "reduce": reduce}
        self.rule |= pick({}, {"after": "RESULTS"}, {"after": r"\bstress"})
        self.decimal = "," if self._has_commas and self._form in (".3f", "g") else None
        if self._key in ("names", "dates") or self._has_words:  # or a later table would be taken
            self.rule |= {"after": "RESULTS"} if column != "stress" and len(self.rule) == 2 else {}
        lines, blocks = [*pick(*PREAMBLES)], []
        for block in range(pick(1, 1, 1, 2, 3)):
            lines += ["", f"RESULTS of load case {block + 1}", *pick([], [""]), *self._header]
            blocks.append(self._block(lines))
        self.rule["which"] = which = pick("first", "last", "all")
        used = {"first": blocks[:1], "last": blocks[-1:], "all": blocks}[which]
        rows = [row for block in used for row in block]
        self.truth = REDUCERS[reduce]([value for _, _, value in rows])
        self.text = "\n".join([*lines, *pick(*ENDINGS), ""])
        if damaged:
            self._damage(lines, rows)

    def _pick(self, *options):
        return self._random.choice(options)

    def _chance(self, share):
        return self._random.random() < share

    def _block(self, lines):
        """Add a table's rows, and give each one's place, cells and value."""
        rows, page = [], 1
        for row, key in enumerate(self._keys(self._pick(2, 3, 6, 12))):
            if row > 1 and self._chance(0.15):
                # A name that stands apart may be that of a total.
                lines.append(self._pick(*REMARKS, *[""] * (self._key != "names")))
            elif row > 1 and self._chance(0.1):
                page += 1
                lines += [*self._pick(["\f"], ["", f"Solver 3.1      Page {page}"]), *self._header]
            values = [self._random.randint(-9999, 9999) / 8 for _ in range(3)]
            cells = [self._number(value) for value in values]
            value = float(cells[-1][1])
            cells = [text for text, _ in cells]
            if self._has_vectors:
                cells = [f"({cells[0]}", f"{cells[1]})", cells[2]]
            cells = [key, *["SHELL"] * self._has_words, *cells]
            rows.append((len(lines), cells, value))
            lines.append(self._line(cells))
        if self._chance(0.2):
            label = self._pick(*TOTALS)
            lines.append(self._line([label, *["G"] * self._has_words, "1", "2", "99999"]))
        return rows

    def _keys(self, count):
        if self._key == "index":
            return [str(i + 1) for i in range(count)]
        if self._key == "time":
            return [self._marked(f"{i / 4:.2f}") for i in range(count)]
        if self._key == "adaptive":
            return [self._marked(f"{1.3**i / 8:.4f}") for i in range(count)]
        if self._key == "dates":
            times = (datetime(2020, 2, 27) + timedelta(hours=18 * i) for i in range(count))
            return [time.isoformat() for time in times]
        ids = random.Random(0).sample(range(10, 999), count)
        return [f"beam{i}" if self._key == "names" else str(i) for i in ids]

    def _number(self, value):
        """Give a number as it is printed, and as Python would."""
        plain = format(value, ".5E" if self._form in ("D", "nastran") else self._form)
        text = plain.replace("E", "D") if self._form == "D" else plain
        return self._marked(text.replace("E", "") if self._form == "nastran" else text), plain

    def _marked(self, text):
        return text.replace(".", ",") if self._has_commas else text

    def _line(self, cells):
        if self._style == "aligned":
            return f"{cells[0]:>21}" + "".join(f"{cell:>15}" for cell in cells[1:])
        return self._style.replace("space", " ").join(cells)

    def _damage(self, lines, rows):
        """Harm a row below a table's first. Only a mark leaves the value as it was."""
        firsts = {n for n, _, _ in rows if lines[n - 1] in self._header}
        place, cells, _ = self._pick(*(row for row in rows if row[0] not in firsts))
        self.damage = self._pick(*DAMAGES)
        lines[place] = {
            "cut": self._line(cells[:-1]),
            "stars": self._line(["********"] * len(cells)),
            "nan": self._line([*cells[:-1], "-nan(ind)"]),
            "word": self._line([*cells[:-1], "1.2x4"]),
            "extra": self._line([*cells, "7.5"]),
            "killed": self._line(cells[:-1]) + "Killed",
            "marked": "* " + lines[place].removeprefix("  "),
        }[self.damage]
        self.text = "\n".join([*lines, ""])
        if self.damage != "marked" and (self.rule["reduce"] != "last" or place == rows[-1][0]):
            self.truth = None
