"""Installed away from the checkout, the package must bring everything that the page needs."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.needs import ROOT, missing, serving


def run(*command, **more):
    done = subprocess.run(command, capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_serves_the_styled_map(source, tmp_path, visit):
    if source == "wheel":  # Built from the source distribution, so that is checked too.
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        missing("needs a git checkout")

    folders = sysconfig.get_paths("venv", vars={"base": tmp_path / "env", "platbase": tmp_path / "env"})
    venv.create(tmp_path / "env", symlinks=sys.platform != "win32")
    # The dependencies are borrowed. The checkout is not: .pth files in a borrowed folder are never read.
    Path(folders["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = Path(folders["scripts"], "python")
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        requirement,
        cwd=tmp_path,
    )
    assert run(python, "-c", "import assets; print(assets.FOLDER)", cwd=tmp_path).startswith(str(tmp_path))

    with serving(tmp_path, Path(folders["scripts"], "tropomap")) as address:
        page = visit(f"{address}/?spacing=100").page
        assert page.locator(".station").count() > 800
        assert page.locator(".map").bounding_box() == {"x": 0, "y": 0, "width": 1440, "height": 900}
        assert page.evaluate(
            "[...document.querySelectorAll('img.surface, img.leaflet-tile')].every((i) => i.naturalWidth > 99)"
        )
