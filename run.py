#!/usr/bin/env python3
"""Set up a private environment in .venv, then run Tropomap from this checkout.

python3 run.py                 open the dashboard
python3 run.py test [ARGS]     run the tests; ARGS go to pytest
python3 run.py lint            run ruff and mypy
python3 run.py COMMAND [ARGS]  any `tropomap` command, such as `import` or `serve --port 9000`
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def set_up() -> None:
    """Install the locked dependencies, unless this very set is installed already."""
    lock, stamp = ROOT / "requirements.lock", ENVIRONMENT / "installed"
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT))
    if stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    pip = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--requirement", str(lock)], check=True)
    subprocess.run([*pip, "--editable", str(ROOT)], check=True)
    # On every core, where pip would use one. Some packages ship files that do not compile, and never import them.
    compiled = [ENVIRONMENT, ROOT / "compute", ROOT / "webapp"]
    subprocess.call([SCRIPTS / "python", "-m", "compileall", "-qq", "-j0", "-x", r"[/\\]tests[/\\]", *compiled])
    stamp.write_text(wanted.hexdigest())


def tool(name: str, *arguments: str) -> int:
    return subprocess.call([str(SCRIPTS / name), *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Tropomap needs Python 3.11 or later.")
    try:
        set_up()
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the reason is above. On Debian and Ubuntu, install python3-venv.")
    os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"
    if arguments[:1] == ["test"]:
        return tool("pytest", *arguments[1:])
    if arguments == ["lint"]:
        return tool("ruff", "check") or tool("ruff", "format", "--check") or tool("mypy")
    command = [str(SCRIPTS / "tropomap"), *(arguments or ["serve", "--open"])]
    if os.name == "posix":
        os.execv(command[0], command)  # So that stopping this process stops the server.
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
