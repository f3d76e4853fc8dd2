"""The manual and the examples, run as a reader would."""

import importlib
import json
import re
import runpy
import shlex
import shutil

import pytest
from typer.testing import CliRunner

import qiskit_qudit_pbc
from circuits import ROOT
from qiskit_qudit_pbc import encoding, magic, transpile
from qiskit_qudit_pbc.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.ipynb"


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), flags=re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("qudit-pbc")]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") or commands(page)],
    ids=lambda p: p.name,
)
def test_snippets_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    runpy.run_path("page.py", run_name="__main__")
    for arguments in commands(page):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output


@pytest.mark.parametrize("page", [*PAGES, TUTORIAL], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.DOTALL | re.MULTILINE)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_picture_is_shown():
    shown = re.findall(r"images/([\w.]+)\)", "".join(map(text_of, PAGES)))
    assert {path.name for path in (ROOT / "docs/images").iterdir()} == set(shown)


def test_the_api_page_lists_exactly_the_exports():
    modules = (qiskit_qudit_pbc, encoding, magic, transpile)
    first_cells = re.findall(r"^\| (`.*?) \|", text_of(ROOT / "docs/api.md"), flags=re.MULTILINE)
    listed = re.findall(r"`(\w+)`", "".join(first_cells))
    assert sorted(listed) == sorted({name for module in modules for name in module.__all__})
    assert all(getattr(module, name).__doc__ for module in modules for name in module.__all__)


def test_printed_output_is_current():
    example = qiskit_qudit_pbc.loads("DIMENSION 3\nF 0\nUV 0\nF 0\nUV 0\nF^-1 0\nM 0")
    assert str(qiskit_qudit_pbc.compile_pbc(example)) in text_of(ROOT / "docs/how-it-works.md")
    teleport = qiskit_qudit_pbc.load(ROOT / "examples/teleport.qudit")
    for method in (None, "ancilla"):
        assert str(teleport.draw(method=method, fold=-1)) in text_of(ROOT / "docs/drawing.md")


@pytest.fixture
def gate_reference(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("write_gate_reference")


def test_the_gate_reference_is_current(gate_reference):
    page = text_of(ROOT / "docs/gates.md")
    assert gate_reference.updated(page) == page, "Run scripts/write_gate_reference.py."


def test_a_gate_without_a_formula_is_an_error(gate_reference, monkeypatch):
    monkeypatch.delitem(gate_reference.ENTRIES, "cz")
    with pytest.raises(LookupError, match="'cz' has no formula"):
        gate_reference.overview()


def test_the_tutorial_is_stored_with_clean_outputs():
    """`make docs` runs it."""
    cells = [c for c in json.loads(text_of(TUTORIAL))["cells"] if c["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        (output,) = cell["outputs"]
        assert output["output_type"] != "error" and output.get("name") != "stderr"
        text = "".join(output.get("text") or output["data"]["text/plain"])
        assert not re.search(r"/\w+/", text), "A path of some machine is in the notebook."


def test_the_citation_has_the_version_of_the_package():
    assert f"\nversion: {qiskit_qudit_pbc.__version__}\n" in text_of(ROOT / "CITATION.cff")


@pytest.mark.parametrize(
    ("script", "label", "low", "high"),
    [
        ("run_on_aer", "fidelity", 0.995, 1),
        ("run_on_ibm_backend", "fidelity", 0.95, 1),
        ("pass_manager", "fidelity", 0.98, 1),
        ("hybrid_estimate", "estimate", 0.34, 0.44),
        ("chsh_game", "on Aer", 0.70, 0.725),
    ],
)
def test_examples(script, label, low, high, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert low < float(re.search(f"^{label}: (.*)", output, flags=re.MULTILINE)[1]) <= high
    if script == "chsh_game":
        assert "classical best: 0.6667\nexact: 0.7124" in output
    if script == "hybrid_estimate":
        assert output.startswith("No method can run this circuit")


@pytest.mark.parametrize(
    ("script", "ranges"),
    [
        ("qaoa_colouring", {"mean clashes": (0, 0.5), "proper on aer": (0.48, 0.69)}),
        (
            "vqe_heisenberg",
            {"VQE": (-4.64575, -4.6), "on aer": (-4.8, -4.5), "mitigated": (-5.11, -4.18)},
        ),
    ],
)
@pytest.mark.slow
def test_the_optimising_examples(script, ranges, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"), run_name="__main__")
    output = capsys.readouterr().out
    for label, (low, high) in ranges.items():
        assert low < float(re.search(rf"^{label}: (-?[\d.]+)", output, flags=re.M)[1]) < high
    assert (tmp_path / f"{script}.png").stat().st_size
