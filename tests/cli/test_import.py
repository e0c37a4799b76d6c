from pathlib import Path

import pytest

CLEAN = """width,height,material,mass,stress,sag
0.5,8.25,stål,1234.5,26.5,0.1
1,2.5,alloy,6.75,144,nan
"""
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = [[0.5, 8.25, "stål", 1234.5, 26.5, 0.1], [1, 2.5, "alloy", None]]


@pytest.fixture
def imported(shell):
    shell.edit('"steel"', '"stål"')

    def imported(data, options="", status=0):
        Path("runs.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return shell(f"import study.toml runs.csv {options}", status=status)

    return imported


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(
            CLEAN.encode(page)
            for page in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",", "   "),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("mass", "Mass (kg)").replace("nan", "#N/A"),
        CLEAN.replace("\n", ',"a; b\nc"\n'),
        CLEAN.replace("\n", ",,\n"),
        "# " + CLEAN + "# the end\n",
        "Runs of May, 2004\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n") + CLEAN.split()[0],
        CLEAN.replace("sag\n", "sag\nmm,mm,-,kg,N/mm2,[mm]\n").replace("144", "１４４"),
        CLEAN.encode() + b"# caf\xe9",
        GERMAN,
        "sep=;\n" + GERMAN.replace("1234,5", "1.234,5"),
        GERMAN.replace("1234,5", "1\u00a0234,5"),
    ],
)
def test_a_file_however_it_was_saved(shell, imported, data):
    assert "2 are new" in imported(data)
    first, second = (list(row.values())[1:7] for row in shell.rows())
    assert [first, second[:4]] == EXPECTED
    assert "0 are new" in imported(CLEAN)
    assert shell.status()["evaluations"] == 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("stress", "stres"), "Is it 'stres'?"),
        (CLEAN.replace("144", ""), "line 3, column stress: the cell is empty"),
        (CLEAN.replace("144", "14%"), "line 3, column stress"),
        (CLEAN.replace("2.5,", "inf,"), "not a finite number"),
        (CLEAN.replace("alloy", "aloy"), "did you mean 'alloy'?"),
        (CLEAN.replace("6.75", "6,75"), "line 3 has 7 cells"),
        (CLEAN.replace("6.75", '"6,75"'), "decimal comma"),
        (CLEAN.replace("alloy", '"alloy'), "never closed"),
        (CLEAN.replace("sag", "sag,MASS,mass"), "2 columns for 'mass'"),
        (GERMAN.replace("1234,5", "1.234"), "decimals or thousands"),
        (CLEAN.split()[0], "no rows"),
        ("," + CLEAN.replace("\n", "\nMean,", 2), "not a run"),
        (b"PK\x03\x04", "workbook"),
        (b"", "no header"),
        (bytes(range(256)) * 9, "no header"),
    ],
)
def test_a_bad_file_is_refused_whole(shell, imported, data, message):
    assert message in imported(data, status=2)
    assert not shell.rows()


def test_a_stated_decimal_mark(shell, imported):
    imported(GERMAN.replace("1234,5", "1.234"), "--decimal ,")
    assert shell.status()["best"]["f"] == 1234


def test_a_studys_own_export_adds_nothing(shell):
    shell.ask("-n 2")
    shell("tell study.toml 0 mass=3 stress=0.1 sag=0.7")
    shell("tell study.toml 1 --failed", 'a "b",\nc')
    shell("export study.toml -o runs.csv")
    assert "2 results, 1 of them failures. 0 are new" in shell("import study.toml runs.csv")
    assert "the study itself" in shell("export study.toml -o study.db", status=2)
