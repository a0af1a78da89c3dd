"""Things from outside the project that some tests need."""

import os
import shutil
import socket
import subprocess
import sysconfig
import time
import tomllib
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parent.parent
TROPOMAP = Path(sysconfig.get_path("scripts"), "tropomap")


def missing(reason):
    """Skip, except in CI, where a silent skip would hide that nothing was checked."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def cf_checker():
    """The IOOS compliance checker's runner. It skips, even in CI, where the checker would need a compiler."""
    tools = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]["dev"]
    (wanted,) = (tool for tool in map(Requirement, tools) if tool.name == "compliance-checker")
    if not wanted.marker.evaluate():
        pytest.importorskip("compliance_checker", reason="the CF checker has no wheels for this platform")
    return import_module("compliance_checker.runner")


def eventually(check, seconds=60):
    """What `check` returns, once that is true."""
    give_up = time.monotonic() + seconds
    while not (found := check()):
        assert time.monotonic() < give_up, "it never came to pass"
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def server_process(home, *flags, command=TROPOMAP, stderr=None, **settings):
    """A real `tropomap serve` on a free loopback port, with its `address`. `settings` are environment variables."""
    environment = {**os.environ, "TROPOMAP_HOME": str(home), "TROPOMAP_LOG": "problems", **settings}
    arguments = [command, "serve", "--port", "0", *flags]
    with subprocess.Popen(
        arguments, env=environment, cwd=home, stdout=subprocess.PIPE, stderr=stderr, text=True
    ) as server:
        try:
            server.address = server.stdout.readline().split()[3].rstrip("/")
            yield server
        finally:
            server.terminate()


@contextmanager
def serving(home, command=TROPOMAP):
    """The address of a `server_process`."""
    with server_process(home, command=command) as server:
        yield server.address


class RedisServer:
    """Debian's redis-server on loopback, with a password. It can be stopped, and started again at the same `url`."""

    PASSWORD = "made-up-password"

    def __init__(self, folder, *flags):
        if not shutil.which("redis-server"):
            missing("needs redis-server on PATH")
        self.folder, self.flags, self.port = folder, flags, free_port()
        self.url = f"redis://:{self.PASSWORD}@127.0.0.1:{self.port}/0"

    def start(self):
        flags = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--requirepass", self.PASSWORD]
        self.process = subprocess.Popen(
            ["redis-server", *self.flags, *flags], cwd=self.folder, stdout=subprocess.DEVNULL
        )
        eventually(self._listens)

    def _listens(self):
        assert self.process.poll() is None, "redis-server did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
