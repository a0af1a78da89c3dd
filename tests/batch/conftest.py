import os
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest

from tests.needs import TROPOMAP


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def until():
    """Waits for a condition, and returns its value."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return value

    return wait


@pytest.fixture
def kept(home):
    """The finished steps that wait in the home."""
    return lambda: sorted(home.glob("batch/*/[0-9]*"))


@pytest.fixture
def started():
    """The real command, in a process group of its own."""

    @contextmanager
    def start(*arguments):
        words = [TROPOMAP, *map(str, arguments)]
        with psutil.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=os.name == "posix") as command:
            try:
                yield command
            finally:
                if command.poll() is None:
                    command.kill()

    return start
