"""Only what a run wrote is its output."""

import os
import shutil
import time
from pathlib import Path

import pytest

from askopt import InputError, Optimizer, Problem, Program
from askopt.drivers.programs.inputs.recipe import Filled, Recipe
from askopt.drivers.programs.inputs.templates import Template
from askopt.drivers.programs.processes.commands import Command
from askopt.drivers.programs.processes.written import Stale

OLD = "t drag\n1 0.2\n"
INPUTS = ["case/post/0/forces.dat", "case/linked.dat", "top.dat", "deck", "params.json"]


@pytest.fixture
def start(tmp_path):
    """Fills the folder `run`, and gives what tells its outputs."""

    def start(old=OLD):
        (tmp_path / "case/post/0").mkdir(parents=True)
        for name in ("case/post/0/forces.dat", "top.dat"):
            (tmp_path / name).write_bytes(old if isinstance(old, bytes) else old.encode())
        (tmp_path / "case/linked.dat").symlink_to(tmp_path / "top.dat")
        templates = {"deck": Template(tmp_path / "top.dat", OLD, "utf-8")}
        files = [tmp_path / "case", tmp_path / "top.dat"]
        recipe = Recipe(tmp_path, [Command(("solver",))], templates, files, {}, {}, "", "")
        (tmp_path / "run").mkdir()
        return recipe.write(tmp_path / "run", {}, Filled([], {"deck": OLD}, {}, ""))

    return start


@pytest.mark.parametrize("name", INPUTS)
def test_an_input_counts_once_it_is_written_even_with_the_same_bytes(start, tmp_path, name):
    written, path = start(), tmp_path / "run" / name
    path.chmod(0o600)
    with pytest.raises(Stale, match=f"did not write {name}, which was there before"):
        written.among([path])
    path.write_bytes(path.read_bytes())
    coarse = time.time() // 2 * 2
    os.utime(path, (coarse, coarse))
    assert written.among([path]) == [path]
    assert written.old_lines(path) == 0


def test_other_bytes_count_although_the_size_and_time_stay(start, tmp_path):
    written, path = start(), tmp_path / "run/top.dat"
    before = path.stat()
    path.write_text(OLD.replace("0.2", "0.9"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert written.wrote(path)


def test_an_old_file_beside_a_new_one_is_left_out(start, tmp_path):
    written, old = start(), tmp_path / "run" / INPUTS[0]
    (new := old.with_name("forces_0.dat")).write_text(OLD)
    (link := old.with_name("latest")).symlink_to(new)
    assert written.among([old, new, link]) == [new]
    assert written.among([old.with_name("absent")]) == []
    with pytest.raises(Stale, match=r"but it wrote \['forces_0.dat'\] beside it"):
        written.among([old])


@pytest.mark.parametrize("move", [os.rename, os.link, os.symlink])
def test_an_input_under_another_name_is_no_output(start, tmp_path, move):
    written = start()
    move(tmp_path / "run/top.dat", tmp_path / "run/top.dat.1")
    assert not written.wrote(tmp_path / "run/top.dat.1")


def test_a_file_elsewhere_counts_only_if_it_changed_during_the_run(start, tmp_path):
    (shared := tmp_path / "shared.dat").write_text(OLD)
    time.sleep(0.03)
    written = start()
    (link := tmp_path / "run/out.dat").symlink_to(shared)
    assert not any(map(written.wrote, [shared, link, tmp_path / "run/../shared.dat"]))
    shared.write_text(OLD)
    assert written.wrote(link)


def test_an_old_file_that_a_command_copies_is_warned_of(start, tmp_path):
    written = start()
    os.utime(tmp_path / "top.dat", (1e9, 1e9))
    assert written.wrote(shutil.copy(tmp_path / "top.dat", tmp_path / "run/new.dat"))
    assert not written.warnings
    assert written.wrote(shutil.copy2(tmp_path / "top.dat", tmp_path / "run/old.dat"))
    assert "old.dat is read as an output, but is older" in written.warnings["old file"]


@pytest.mark.parametrize("old", [OLD, OLD.strip(), OLD.replace("\n", "\r"), OLD.encode("utf-16")])
def test_the_lines_that_a_run_only_added_to_are_not_its_own(start, tmp_path, old):
    written, path = start(old), tmp_path / "run" / INPUTS[0]
    with path.open("a") as file:
        file.write("\n2 0.91\n")
    assert written.among([path]) == [path]
    written.check_line(path, 3)
    with pytest.raises(Stale, match=r"added to case/post/0/forces\.dat, .* its line 2"):
        written.check_line(path, 2)


def test_the_inputs_keep_their_order_in_time(start, tmp_path):
    start()
    times = [(tmp_path / "run" / name).stat().st_mtime_ns for name in (INPUTS[0], "deck")]
    assert times == sorted(times)


def test_a_case_may_link_to_what_is_yet_to_be_made(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/latest").symlink_to("../out")
    command = ["{python}", "-S", "-c", "open('out', 'w').write('f = 2')"]
    program = Program(command, ["f"], files=["case"], output_file="case/latest", study_dir=tmp_path)
    assert program.run(Optimizer(Problem([(0, 1)])).ask(1)[0]) == {"f": 2}


def test_a_folder_is_not_copied_into_itself(tmp_path):
    program = Program(["solver"], ["f"], files=["."], study_dir=tmp_path)
    with pytest.raises(InputError, match="holds the runs' own folders"):
        program.run(Optimizer(Problem([(0, 1)])).ask(1)[0])


def test_pwd_is_the_runs_folder(tmp_path):
    code = "import os; print('same =', int(os.path.samefile(os.environ['PWD'], '.')))"
    program = Program(["{python}", "-S", "-c", code], ["same"], study_dir=tmp_path)
    assert program.run(Optimizer(Problem([(0, 1)])).ask(1)[0]) == {"same": 1}


@pytest.mark.parametrize("links", [True, False])
def test_the_last_commands_log_has_its_number_and_the_plain_name(tmp_path, monkeypatch, links):
    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    commands = [["{python}", "-S", "-c", f"print('stress = {n}')"] for n in (50, 10)]
    logs = {"first": "1-stdout.log", "second": "2-stdout.log", "plain": "stdout.log"}
    rules = {name: {"file": log, "pattern": r"= (\S+)"} for name, log in logs.items()}
    program = Program(commands=commands, outputs=rules, study_dir=tmp_path)
    candidate = Optimizer(Problem([(0, 1)])).ask(1)[0]
    assert program.run(candidate) == {"first": 50, "second": 10, "plain": 10}


def test_the_copy_of_a_read_only_case_can_be_written(tmp_path):
    """As a solver's own tutorials often are. The modes are looked at, since root ignores them."""
    (tmp_path / "case/system").mkdir(parents=True)
    names = ["mesh", "case/system/controls", "case/system", "case"]
    for name in names:
        (tmp_path / name).touch()
        (tmp_path / name).chmod(0o555)
    code = f"import os; print('n =', sum(os.stat(n).st_mode >> 7 & 1 for n in {names}))"
    program = Program(
        ["{python}", "-S", "-c", code], ["n"], files=["case", "mesh"], study_dir=tmp_path
    )
    assert program.run(Optimizer(Problem([(0, 1)])).ask(1)[0]) == {"n": 4}
    assert not any((tmp_path / name).stat().st_mode & 0o200 for name in names)


def test_a_template_replaces_a_link_and_is_not_written_through_it(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/deck").symlink_to(tmp_path / "shared")
    (tmp_path / "deck").write_text("f = {id}")
    program = Program(
        ["{python}", "-S", "-c", "print(open('case/deck').read())"],
        ["f"],
        files=["case"],
        templates={"case/deck": "deck"},
        study_dir=tmp_path,
    )
    candidate = Optimizer(Problem([(0, 1)])).ask(1)[0]
    assert program.run(candidate) == {"f": candidate.id}
    assert not (tmp_path / "shared").exists()
