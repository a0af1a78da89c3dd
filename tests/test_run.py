"""What `run.py` installs, and when. pip itself is not run."""

import re
import tomllib

import pytest
from packaging.requirements import Requirement

import run
from tests.needs import ROOT


class Machine:
    def __init__(self):
        self.asked, self.fresh_starts, self.has_locked_wheels = [], 0, True

    def create(self, *_, **__):
        self.fresh_starts += 1

    def call(self, command, **_):
        if "pip" not in command:
            return 0
        is_locked = "--constraint" in command
        self.asked.append((command[command.index("--editable") + 1], "locked" if is_locked else "any"))
        return int(is_locked and not self.has_locked_wheels)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    machine = Machine()
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(run.venv, "create", machine.create)
    for name in ("call", "run"):
        monkeypatch.setattr(run.subprocess, name, machine.call)
    for name in ("CI", "TROPOMAP_CACHE_URL"):
        monkeypatch.delenv(name, raising=False)
    return machine


def test_each_command_adds_only_what_it_needs(machine, monkeypatch):
    for command in ("", "import test", "grid net --scheduler=tcp://127.0.0.1:8786", "serve", "test -k a", "lint", ""):
        run.set_up(run.extras_for(command.split()))
    assert machine.asked == [(".", "locked"), (".[dask]", "locked"), (".[dask,dev,redis]", "locked")]
    assert machine.fresh_starts == 1
    monkeypatch.setenv("TROPOMAP_CACHE_URL", "redis://127.0.0.1")
    assert run.extras_for(["serve"]) == {"redis"}


def test_where_a_locked_version_has_no_wheel_others_are_taken_except_in_ci(machine, monkeypatch):
    machine.has_locked_wheels = False
    run.set_up(set())
    assert machine.asked == [(".", "locked"), (".", "any")]
    monkeypatch.setenv("CI", "true")
    with pytest.raises(SystemExit, match="could not be installed"):
        run.set_up({"dev"})


def test_the_lock_meets_every_requirement_and_each_dependency_has_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    locked = re.findall(r"^([\w-]+)==(\S+)", run.LOCK.read_text("utf-8"), re.MULTILINE)
    for group, lines in (project["optional-dependencies"] | {"": project["dependencies"]}).items():
        for wanted in map(Requirement, lines):
            versions = [version for name, version in locked if name == wanted.name]
            assert versions and all(version in wanted.specifier for version in versions), wanted
            assert group == "dev" or ">=" in str(wanted.specifier), wanted
