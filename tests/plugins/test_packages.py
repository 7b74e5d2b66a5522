"""The packages under plugins/ stand on their own."""

import importlib
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import ppskit
from tests.plugins.publicity import private_uses

PLUGINS = Path(__file__).parents[2] / "plugins"
PACKAGES = sorted(path.parent for path in PLUGINS.glob("*/pyproject.toml"))
each_package = pytest.mark.parametrize("package", PACKAGES, ids=lambda path: path.name)


def test_private_names_would_be_noticed():
    source = "from ppskit._core.rule import Rule\nfrom ppskit import Terms\nimport ppskit._files\nrule._levels"
    assert set(private_uses(source)) == {"Rule", "Terms", "ppskit._files", "_levels"}


@each_package
def test_a_plugin_uses_public_names_only(package):
    sources = [*package.glob("*.py"), *package.glob("[!.]*/*.py")]
    assert sources
    assert [name for path in sources for name in private_uses(path.read_text(encoding="utf-8"))] == []


@each_package
def test_installing_a_plugin_cannot_fetch_a_strangers_ppskit(package):
    settings = tomllib.loads((package / "pyproject.toml").read_text(encoding="utf-8"))
    required = [*settings["project"]["dependencies"], *settings["build-system"]["requires"]]
    assert not [each for each in required if each.lower().startswith("ppskit")]
    assert "uv" not in settings.get("tool", {})


def built_wheel(package, out):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", out], cwd=package, check=True)
    return zipfile.ZipFile(next(out.glob("*.whl")))


@pytest.mark.parametrize("name", ["coevolution", "spea2"])
def test_a_wheel_holds_all_its_modules(name, tmp_path):
    package = PLUGINS / name
    modules = {path.relative_to(package).as_posix() for path in package.glob(f"ppskit_{name}/*.py")}
    assert modules
    with built_wheel(package, tmp_path) as wheel:
        assert modules <= set(wheel.namelist())


def test_a_renamed_copy_of_the_template_builds_and_runs_elsewhere(site, tmp_path):
    copy = shutil.copytree(PLUGINS / "template", tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    module, project = (copy / "ppskit_template.py").rename(copy / "ppskit_mine.py"), copy / "pyproject.toml"
    project.write_bytes(project.read_bytes().replace(b"template", b"mine"))
    module.write_bytes(module.read_bytes().replace(b'return {"cosine"', b'return {"wave"'))
    with built_wheel(copy, tmp_path / "dist") as wheel:
        wheel.extractall(site)
    importlib.invalidate_caches()
    with pytest.warns(ppskit.PPSKitWarning, match="'ppskit-mine:.*' or 'ppskit-template:"):  # the names it kept
        algorithm = ppskit.get_algorithm("pps-nsga2", {"pull.schedule": "wave"})
    assert ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).packages["ppskit-mine"] == "0.1.0"
