import sys
import textwrap

import pytest

from ppskit._registry.names import _registry


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the import path, into which distributions can be installed for one test."""
    folder = tmp_path / "site"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    _registry.cache_clear()
    yield folder
    _registry.cache_clear()
    for module in folder.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.fixture
def install(site, monkeypatch):
    """Lay out a one-module distribution as an installer does."""

    def install(name, source, version="1.0", module=None):
        module, info = module or name.replace("-", "_"), site / f"{name.replace('-', '_')}-{version}.dist-info"
        (site / f"{module}.py").write_text(f"import ppskit\n{textwrap.dedent(source)}", encoding="utf-8")
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(f"[ppskit]\n{module} = {module}\n")
        monkeypatch.syspath_prepend(site)  # again, for Python to forget what it has listed there
        _registry.cache_clear()

    return install
