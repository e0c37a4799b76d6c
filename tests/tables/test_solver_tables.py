"""Tables as solvers print them give the true value, a warning or a failure."""

import math
import re

import pytest

from askopt.drivers.programs.outputs.reading import Unread, read_outputs
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.tables import encodings, printed
from tests.tables.random_logs import RandomLog

NASTRAN = """\
1    BEAM                         MARCH  3, 2021  NASTRAN   PAGE     7
0                                                      SUBCASE 1
                   D I S P L A C E M E N T   V E C T O R

      POINT ID.   TYPE          T1             T2
            10      G      1.000000E-03  -2.000000E-03
            20      G      2.000000E-03  -4.000000E-03
1    BEAM                         MARCH  3, 2021  NASTRAN   PAGE     8
0                                                      SUBCASE 1
                   D I S P L A C E M E N T   V E C T O R

      POINT ID.   TYPE          T1             T2
             5      G      4.000000E-03  -8.000000E-03
1    BEAM                         MARCH  3, 2021  NASTRAN   PAGE     9
0                                                      SUBCASE 1
                   F O R C E S   O F   C O N S T R A I N T

      POINT ID.   TYPE          T1             T2
            10      G      7.000000E+02   9.000000E+02
"""
SWMM = """\
  *************
  Flood Summary
  *************

  No nodes were flooded.

  ************
  Link Summary
  ************

  ------------------------------------------------------
                      Maximum  Time of Max   Maximum
                         Flow   Occurrence     Speed
  Link      Type          CMS  days hr:min       m/s
  ------------------------------------------------------
  1         CONDUIT      2.50     0  07:32      3.00
  Main      CONDUIT      1.25     0  07:40      1.00
  Lift      PUMP         4.00     0  12:22

  ***************
  Outfall Summary
  ***************

  ------------------------------------
  Outfall        Freq     1000 m3
  ------------------------------------
  Creek         98.45       3.215
  ------------------------------------
  System        98.45       3.215

"""
ENERGYPLUS = """\
Date/Time,Air [C](Hourly),Heat [J](Daily)
 01/01  23:00:00,1.5
 01/01  24:00:00,2.5,70
 01/02  01:00:00,6.5,
"""
NEC = """\
  THETA     TOTAL   SENSE   MAGNITUDE
   0.00     -9.00           1.00E-01
  45.00      2.00  LINEAR   3.00E-01
  90.00      1.00  LINEAR   2.00E-01
  DATA CARD No:   4 EN   0  0  0  0.00E+00  0.00E+00
"""
LAMMPS = "Step Temp\n0 1.0\n10 2.0\nLoop time of 0.1 on 1 procs\n\nStep Temp\n0 3.0\n10 4.0\n"


def read(folder, text, decimal=None, **rule):
    (log := folder / "run.log").write_text(text, "utf-8")
    reading = read_outputs({"y": OutputRule.checked("y", rule)}, folder, [log], decimal)
    return reading.values["y"], " ".join(reading.warnings.values())


@pytest.mark.parametrize(
    ("text", "rule", "expected"),
    [
        (NASTRAN, {"after": "D I S P", "column": "T2", "reduce": "sum"}, -0.014),
        (NASTRAN, {"after": "F O R C", "column": 3, "reduce": "max"}, 700),
        (SWMM, {"after": "Link Sum", "column": "Maximum Flow", "reduce": "sum"}, 7.75),
        (SWMM, {"after": "Link Sum", "column": 3, "where": "Link == '1'", "reduce": "max"}, 2.5),
        (ENERGYPLUS, {"column": "Air [C](Hourly)", "x": "Date/Time", "reduce": "mean"}, 3.25),
        (ENERGYPLUS, {"column": 2, "x": 1, "at": "01/02 00:30"}, 4.5),
        (NEC, {"column": "MAGNITUDE", "reduce": "sum"}, 0.6),
        (LAMMPS, {"column": "Temp", "which": "last", "reduce": "last"}, 4),
        (LAMMPS, {"column": "Temp", "which": "all", "reduce": "sum"}, 10),
        ("# Time forces(p v)\n1 ((1 2 3) (4 5 6))\n", {"x": "Time", "column": 6, "at": 1}, 5),
        ("# t\t(f_x f_y)\t(g_x g_y)\n1\t(1 2)\t(3 4)\n", {"column": "g_x", "reduce": "max"}, 3),
        ("1 1.5-3\n2 -2.5+1\n", {"column": 2, "reduce": "sum"}, -24.9985),
        ("1 5.0\n* 2 9.0\n3 6.0\n", {"column": 2, "reduce": "max"}, 9),
        ("Part       Mass\nMain beam   1.5\nRib         2\n", {"column": 2, "reduce": "sum"}, 3.5),
        ("a\tb\tc\n1\t\t3\n2\t5\t6\n", {"column": "c", "reduce": "sum"}, 9),
        ("t y\n0 1\nWarning: step cut\n0.1 2\n", {"column": "y", "reduce": "sum"}, 3),
        ("n,m\na,1\n,2\n,3\nb,4\n,5\n", {"column": "m", "reduce": "sum"}, 15),
        ("n,m\na,1\nb,2\n,3\n", {"column": "m", "where": "n != ''", "reduce": "sum"}, 3),
        ("t y z\n0 1 1\n1 2 1\n\n*** RESTART ***\n\n2 4 1\n", {"column": 2, "reduce": "sum"}, 7),
        ("count\n0\n", {"column": 1, "reduce": "last"}, 0),
        ("n,m\na,1\nTotal,9\n", {"column": 2, "where": "n == 'Total'", "reduce": "max"}, 9),
        ("t,y\n2020-01,1\n2020-02,3\n", {"column": 2, "x": 1, "at": "2020-02-01"}, 3),
    ],
)
def test_ordinary_output_is_read_without_a_word(tmp_path, text, rule, expected):
    assert read(tmp_path, text, **rule) == (pytest.approx(expected), "")


@pytest.mark.parametrize(
    ("text", "rule", "expected", "shown"),
    [
        *(
            (f"id,m\n1,1\n2,2\n{label},3\n", {}, 3, f"line 4, '{label},3'")
            for label in ("Total", "Grand total", "Subtotal", "RMS", "Summe")
        ),
        ("t,m\n0,1\n1,2\n,3\n", {}, 3, "line 4, ',3'"),
        ("t,m\n0,1\n1,2\n\n,3\n", {"reduce": "max"}, 2, "line 5, ',3'"),
        ("n;m\na;1\nb;2\n;3\nc;4\n;4\n", {}, 7, "line 4, ';3'.* 1 more"),
        ("n\tm\na\t1\nb\t2\n\t3\n", {}, 3, "line 4"),
        (",n,m\n,a,1\n,b,2\n,,3\n", {"column": "m"}, 3, "line 4"),
        ("part    m\nrib   1.0\nweb   2.0\n      3.0\n", {}, 3, "line 4"),
        ("n m\nrib 1\nweb 2\nsp", {}, 3, "line 4, 'sp', looks like data"),
        ("t m\n0 1\n1 2\n*** STEP 2 ***\n2 4\n", {}, 7, "line 4, .*STEP 2"),
        ("t y z\n0 1 1\n1 2 1\n*** RESTART ***\n2.5 4 1\n", {}, 7, "go on in line 5"),
        ("part m\na 1\nSubtotal 1\nb 2\n", {}, 3, "line 3, 'Subtotal 1'"),
        ("t m\n0 1,5\n1 2,5\nTotal 4,0\n", {}, 4, "line 4"),
        ("t m\n0 1\n1 2\nWARNING: 3 atoms are lost\n2 4\n", {}, 7, "line 4, 'WARNING: 3"),
        ("id m\n10 1\n20 2\n\nid m\n5 4\n6 8\n", {}, 15, "go on in line 6"),
        (SWMM, {"after": "Outfall Sum", "column": 3}, 3.215, "System"),
        (ENERGYPLUS, {"column": 3}, 70, "line 2, .* has an empty cell"),
        (LAMMPS, {}, 7, "7 in run.log, lines 7 to 8. Another is 3 in run.log, lines 2 to 3"),
        ("t y\n0 1\n\nMaxima\nid y\n7 9\n", {"column": "y"}, 1, "line 6 begins another"),
    ],
)
def test_what_is_left_out_is_reported(tmp_path, text, rule, expected, shown):
    value, warning = read(tmp_path, text, **{"column": 2, "reduce": "sum"} | rule)
    assert value == expected
    assert re.search(shown, warning)


@pytest.mark.parametrize(
    ("text", "rule", "message"),
    [
        ("t y\n0 1.0\n1 2.0\n******** ********\n", {}, "line 4"),
        ("t y\n0 1.0\n1 2.0\n-nan(ind) -nan(ind)\n", {}, "y = nan"),
        ("t y\n0 1.0\n1 2.0\nWarning: late\n2\n", {}, "line 5 is no row"),
        ("n y z\nrib 1.0 2.0\nspar 2.0\n", {}, "line 3 is no row"),
        ("t y\n0 1\nnan 2\n", {"where": "t < 5"}, "line 3"),
        ("t y\n0 1\n1 0\n", {"column": "1 / y"}, "for '1 / y' in line 3"),
        ("t y\n0 1\n", {"where": "t > 5"}, "no row where t > 5"),
        ("t y\n0 1\n", {"where": "tt > 5"}, "no column 'tt'"),
        ("t,y\n03/04/2020,1\n", {"where": "t > '2020-03-20'"}, "set day_first"),
        (SWMM, {"after": "Flood Sum"}, "below a further title"),
    ],
)
def test_a_failure_shows_its_cause(tmp_path, text, rule, message):
    with pytest.raises(Unread, match=message):
        read(tmp_path, text, **{"column": 2, "reduce": "last"} | rule)


@pytest.mark.parametrize(("count", "null"), [(3, 0), (3, 1), (3, 2), (13, 6), (150, 120)])
def test_a_text_column_may_be_blank_in_any_row(tmp_path, count, null):
    senses = ["" if i == null else "LINEAR" for i in range(count)]
    rows = (f"{i:8.2f}{-9:9.2f} {sense:6}{2:12.4E}{5:9.2f}\n" for i, sense in enumerate(senses))
    text = "     PHI    TOTAL  SENSE   MAGNITUDE    PHASE\n" + "".join(rows)
    text += "  DATA CARD No:   4 EN   0     0     0     0  0.00000E+00  0.00000E+00\n"
    assert read(tmp_path, text, column="MAGNITUDE", reduce="sum") == (2 * count, "")


def check_random_logs(folder, seeds):
    for seed in seeds:
        log = RandomLog(seed)
        assert read(folder, log.text, log.decimal, **log.rule)[0] == pytest.approx(log.truth), seed
        log = RandomLog(seed, damaged=True)
        try:
            value, _ = read(folder, log.text, log.decimal, **log.rule)
        except Unread:
            continue
        assert value == pytest.approx(math.nan if log.truth is None else log.truth), seed


def test_a_random_log_gives_the_true_value_and_a_damaged_one_may_fail(tmp_path):
    check_random_logs(tmp_path, range(100))


@pytest.mark.slow
def test_random_logs_in_small_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(encodings, "CHUNK", 256)
    monkeypatch.setattr(printed, "BLOCK", 7)
    check_random_logs(tmp_path, range(100, 3000))
