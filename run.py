#!/usr/bin/env python3
"""Set up a private environment in .venv, then run Tropomap from this checkout.

python3 run.py                 open the dashboard
python3 run.py test [ARGS]     run the tests; ARGS go to pytest
python3 run.py lint            run ruff and mypy
python3 run.py COMMAND [ARGS]  any `tropomap` command, such as `import` or `serve --port 9000`

Each installs only what it needs: the test tools come with the first `test` or `lint`.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
LOCK = ROOT / "requirements.lock"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def extras_for(arguments: list[str]) -> set[str]:
    """The optional dependencies of pyproject.toml that this command needs."""
    if arguments[:1] == ["test"] or arguments == ["lint"]:
        return {"dev", "dask", "redis"}
    needed = {
        "dask": any(argument.partition("=")[0] == "--scheduler" for argument in arguments),
        "redis": bool(os.environ.get("TROPOMAP_CACHE_URL")),
    }
    return {extra for extra, is_needed in needed.items() if is_needed}


def set_up(extras: set[str]) -> None:
    """Install Tropomap with these extras, unless they are installed already. Extras from earlier runs stay."""
    stamp = ENVIRONMENT / "installed"
    wanted = hashlib.sha256(LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    installed = stamp.read_text().split() if stamp.exists() else []
    if {wanted, *extras} <= set(installed):
        return
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr)
    if wanted in installed:
        extras = extras | set(installed) - {wanted}
    else:
        venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    pip = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--no-compile", "--editable", project]
    if subprocess.call([*pip, "--only-binary", ":all:", "--constraint", LOCK.name], cwd=ROOT):
        if os.environ.get("CI"):
            sys.exit("The versions in requirements.lock could not be installed; the reason is above.")
        # The newest NetCDF, GDAL and PROJ wheels need a recent macOS. Older releases serve as well.
        print("The locked versions could not be installed. Trying others that need no compiler.", file=sys.stderr)
        subprocess.run([*pip, "--prefer-binary"], cwd=ROOT, check=True)
    # On every core, where pip would use one. Some packages ship files that do not compile, and never import them.
    compiled = [ENVIRONMENT, ROOT / "compute", ROOT / "webapp"]
    subprocess.call([SCRIPTS / "python", "-m", "compileall", "-qq", "-j0", "-x", r"[/\\]tests[/\\]", *compiled])
    stamp.write_text(" ".join([wanted, *sorted(extras)]))


def tool(name: str, *arguments: str) -> int:
    return subprocess.call([str(SCRIPTS / name), *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Tropomap needs Python 3.11 or later.")
    try:
        set_up(extras_for(arguments))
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
