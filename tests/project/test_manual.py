"""The manual and the examples, run as a reader would."""

import re
import runpy
import shlex
import shutil

import pytest
from typer.testing import CliRunner

import qiskit_qudit_pbc
from circuits import ROOT, sample
from qiskit_qudit_pbc.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), flags=re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("qudit-pbc")]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_names_every_export():
    page = text_of(ROOT / "docs/api.md")
    for name in qiskit_qudit_pbc.__all__:
        assert getattr(qiskit_qudit_pbc, name).__doc__
        assert f"`{name}" in page


def test_printed_output_is_current():
    wide = sample("wide")
    assert str(qiskit_qudit_pbc.compile_pbc(wide)) in text_of(ROOT / "docs/how-it-works.md")
    assert str(wide.draw(method="ancilla", fold=-1)) in text_of(ROOT / "docs/drawing.md")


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
