"""The package installs in each way that the manual gives, and then works away from the repository."""

import subprocess
import sys
from pathlib import Path

import pyarrow
import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = "import cliqueflow; print(*cliqueflow.find_cliques([(1, 2), (2, 3), (1, 3)]))"


def run(*command, **settings):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **settings).stdout


def pip(*arguments, **settings):
    run(sys.executable, "-m", "pip", "--quiet", *arguments, **settings)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT / "python")
    return next(folder.glob("*.whl"))


@pytest.fixture
def libraries(tmp_path):
    """A folder that has pyarrow and nothing else, which saves a download."""
    folder = tmp_path / "libraries"
    folder.mkdir()
    (folder / "pyarrow").symlink_to(Path(pyarrow.__file__).parent)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_it_works_in_a_new_environment_without_go(origin, wheel, libraries, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    install = ["--python", tmp_path / "venv/bin/python", "install", "--no-deps"]
    bare = {"PATH": str(tmp_path / "venv/bin"), "PYTHONPATH": str(libraries)}
    if origin == "wheel":
        pip(*install, "--no-index", wheel, env=bare)
    else:
        pip(*install, f"git+{ROOT.as_uri()}#subdirectory=python")
    assert run("python", "-c", SCRIPT, cwd=tmp_path, env=bare) == "[1, 2, 3]\n"
    assert run("cliqueflow", "run", "-", "--quiet", input="1,2\n", cwd=tmp_path, env=bare) == '{"size":2,"members":[1,2]}\n'
    assert list(tmp_path.glob("venv/lib/*/site-packages/cliqueflow/py.typed"))


def test_it_works_from_a_target_folder(wheel, libraries, tmp_path):
    pip("install", "--no-deps", "--no-index", "--target", libraries, wheel)
    assert run(sys.executable, "-S", "-c", SCRIPT, cwd=tmp_path, env={"PYTHONPATH": str(libraries)}) == "[1, 2, 3]\n"
