"""The hooks through which MkDocs builds the site; mkdocs.yml names this file.

The pages stay plain Markdown. These hooks add what only a site can have: the API reference, the
tutorial with fresh outputs, and formulas as MathML, which needs no script and no network.
"""

from __future__ import annotations

import importlib
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from manual.notebook import as_markdown, executed
from mkdocs.structure.files import File

DOCS = Path(__file__).resolve().parents[1] / "docs"
MODULES = [f"qiskit_qudit_pbc{name}" for name in ("", ".encoding", ".transpile", ".magic")]
# Each public name's full path. A name that two modules export belongs to the first.
PATHS = {
    name: f"{module}.{name}"
    for module in reversed(MODULES)
    for name in importlib.import_module(module).__all__
}
_FIRST_CELL = re.compile(r"^\| .*? \|", flags=re.M)
_EXAMPLE_LINK = re.compile(r"\]\(\.\./(examples/[\w.]+)\)")
_NAME = re.compile(r"`(\w+)`")
_NOT_PROSE = re.compile(r"(<code.*?</code>|<math.*?</math>|<[^>]*>)", flags=re.S)
_INDEX = re.compile(r"(?<=\b\w)_(\w)\b")
_POWER = re.compile(r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|([−-]?\w+))")


def api_sections() -> dict[str, list[str]]:
    """The headings of docs/api.md, each with the public names in its tables' first column."""
    sections = {}
    for section in (DOCS / "api.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        names = _NAME.findall("".join(_FIRST_CELL.findall(section)))
        if public := [name for name in names if name in PATHS]:
            sections[section.partition("\n")[0]] = public
    return sections


def _reference_page(title: str) -> str:
    return f"reference/{title.lower().replace(' ', '-')}.md"


def on_config(config: Any) -> None:
    """List the reference pages in the navigation, after api.md."""
    (pages,) = (entry["API"] for entry in config.nav if "API" in entry)
    pages += [{title: _reference_page(title)} for title in api_sections()]


def on_files(files: Any, config: Any) -> None:
    """Add the pages that have no Markdown file: the reference, the tutorial and linked examples."""
    made: dict[str, str | bytes] = {
        _reference_page(title): "\n\n".join([f"# {title}", *(f"::: {PATHS[n]}" for n in names)])
        for title, names in api_sections().items()
    }
    page, pictures = as_markdown(executed(DOCS / "tutorial.ipynb"), "tutorial")
    download = '\n\n<a href="tutorial.ipynb" download>Download this notebook</a>\n\n'
    made |= {"tutorial.md": page.replace("\n\n", download, 1), **pictures}
    for typed in files.documentation_pages():
        for name in _EXAMPLE_LINK.findall(typed.content_string):
            source = (DOCS.parent / name).read_text(encoding="utf-8")
            language = "python" if name.endswith(".py") else "text"
            made[f"{name}.md"] = f"# `{name}`\n\n```{language}\n{source}```"
    for path, content in made.items():
        files.append(File.generated(config, path, content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Turn a page as a repository shows it into the page of the site."""
    if page.file.src_uri == "api.md":
        markdown = _FIRST_CELL.sub(lambda cell: _NAME.sub(_reference_link, cell[0]), markdown)
    markdown = re.sub(r"^```math\n(.*?)\n```", _mathml, markdown, flags=re.M | re.S)
    markdown = re.sub(r"^<!-- [\w-]+ -->$", "", markdown, flags=re.M)  # around generated parts
    # A table cell needs \| even in code, and only Python-Markdown then shows the backslash.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)
    return _EXAMPLE_LINK.sub(r"](\1.md)", markdown).replace("](tutorial.ipynb)", "](tutorial.md)")


def _reference_link(name: re.Match[str]) -> str:
    return f"[{name[0]}][{PATHS[name[1]]}]" if name[1] in PATHS else name[0]


def _mathml(block: re.Match[str]) -> str:
    mathml = convert(block[1], display="block")
    if "\\" in mathml:  # an unknown command is passed on as text
        raise ValueError(f"Cannot turn this formula into MathML: {block[1]}")
    # The bar of a ket is no operator. Brackets stretch only in a font for mathematics, which a
    # reader may lack, so site.css draws those of a matrix.
    mathml = re.sub(r"<mo[^>]*>&#x0007C;</mo>", "<mtext>|</mtext>", mathml)
    mathml = re.sub(r"<mo[^>]*>&#x0005[BD];</mo>", "", mathml) if "<mtable" in mathml else mathml
    return f'<div class="formula">{mathml}</div>'


def on_page_content(html: str, **_: Any) -> str:
    """Set the indices and powers that running text writes as U_v and e^(2πi/p)."""
    pieces = _NOT_PROSE.split(html)
    pieces[::2] = [
        _POWER.sub(r"<sup>\1\2</sup>", _INDEX.sub(r"<sub>\1</sub>", prose)) for prose in pieces[::2]
    ]
    return "".join(pieces)
