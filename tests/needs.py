"""Things from outside the project that some tests need."""

import os
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
TROPOMAP = Path(sysconfig.get_path("scripts"), "tropomap")


def missing(reason):
    """Skip, except in CI, where a silent skip would hide that nothing was checked."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@contextmanager
def serving(home, command=TROPOMAP):
    """The address of a real `tropomap serve` on a free loopback port."""
    environment = {**os.environ, "TROPOMAP_HOME": str(home)}
    arguments = [command, "serve", "--port", "0"]
    with subprocess.Popen(arguments, env=environment, cwd=home, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[3].rstrip("/")
        finally:
            server.terminate()
