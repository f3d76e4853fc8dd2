"""The rules of docs/architecture.md, and the packaging."""

import ast
import re
import runpy

import pytest

from circuits import ROOT
from qiskit_qudit_pbc import QuditPBCError
from qiskit_qudit_pbc.files import write_whole

PACKAGE = ROOT / "qiskit_qudit_pbc"
SECTION = (ROOT / "docs/architecture.md").read_text("utf-8").split("## Packages")[1].split("##")[0]
TABLE = re.findall(r"^\| (`.*?`) \|", SECTION, flags=re.M)
ORDER = re.findall(r"\w+", " ".join(TABLE))
SOURCES = [
    path
    for path in (*PACKAGE.rglob("*.py"), *(ROOT / "transpile").glob("*.py"))
    if path.parent != PACKAGE or path.stem[0] != "_"
]
IMPORT_ON_USE = (PACKAGE / "circuit/qudit_circuit.py", PACKAGE / "encoding/__init__.py")


def imports(path):
    """(module, whether it is imported at the top of the file), with relative names resolved."""
    tree, package = ast.parse(path.read_text("utf-8")), path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in tree.body) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                yield ".".join([*base, name]), node in tree.body


def test_imports_point_one_way():
    assert len(SOURCES) > 50
    for path in SOURCES:
        own = path.relative_to(PACKAGE if PACKAGE in path.parents else ROOT).parts[0]
        own = own.removesuffix(".py")
        for module, at_top in imports(path):
            if path in IMPORT_ON_USE and not at_top:
                continue
            root, _, rest = module.partition(".")
            if root == "qiskit_qudit_pbc":
                assert ORDER.index(rest.split(".")[0]) <= ORDER.index(own), (path, module)
            elif root.startswith("qiskit"):
                assert own != "magic" and ORDER.index(own) >= ORDER.index("synthesis"), path


def test_one_name_is_one_class():
    homes = {}
    for path in SOURCES:
        text = path.read_text("utf-8")
        for match in re.finditer(r"^class (\w+)|^([A-Z][a-z]\w*) = ", text, flags=re.M):
            assert homes.setdefault(match[1] or match[2], path) == path, match[0]


def test_every_package_is_shipped(monkeypatch):
    listed = []
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("setuptools.setup", lambda packages: listed.extend(packages))
    runpy.run_path("setup.py")
    found = {".".join(path.relative_to(ROOT).parts[:-1]) for path in PACKAGE.rglob("*.py")}
    assert set(listed) == found | {"qiskit_qudit_pbc.transpile"}


@pytest.mark.parametrize("name", ["dense.py", "qubit_dense.py"])
def test_the_reference_simulators_share_no_code_with_the_product(name):
    assert {module for module, _ in imports(ROOT / "tests" / name)} <= {
        "collections",
        "itertools",
        "numpy",
    }


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(QuditPBCError, match="No space left"):
        write_whole(tmp_path / "out", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
