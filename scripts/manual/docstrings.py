"""Extensions of Griffe, which reads the docstrings for the API reference."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import griffe

_TRANSPILE = Path(__file__).resolve().parents[2] / "transpile"
_EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", flags=re.M)


class FenceExamples(griffe.Extension):
    """Show a `>>>` example as code. Markdown would take it for a nested quotation."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _EXAMPLE.sub("```pycon\n\\g<0>\n```", obj.docstring.value)


class AddTranspile(griffe.Extension):
    """Griffe reads folders, and `qiskit_qudit_pbc.transpile` lies outside that of its package."""

    def on_package(self, *, pkg: griffe.Module, loader: griffe.GriffeLoader, **_: Any) -> None:
        def add(name: str, path: Path, parent: griffe.Module) -> griffe.Module:
            module = griffe.visit(
                name,
                path,
                path.read_text(encoding="utf-8"),
                extensions=loader.extensions,
                parent=parent,
                modules_collection=loader.modules_collection,
                docstring_parser=loader.docstring_parser,
                docstring_options=loader.docstring_options,
            )
            parent.set_member(name, module)
            return module

        if pkg.name == "qiskit_qudit_pbc":
            package = add("transpile", _TRANSPILE / "__init__.py", pkg)
            for path in _TRANSPILE.glob("[!_]*.py"):
                add(path.stem, path, package)
