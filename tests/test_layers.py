"""Data goes one way: command → io → core → report."""

import ast
import subprocess
import sys

import pytest

import dobm_cli

FORBIDDEN = {
    "core": (
        "pandas",
        "pyarrow",
        "typer",
        "rich",
        "matplotlib",
        "dobm_cli.io",
        "dobm_cli.report",
        "dobm_cli.commands",
    ),
    "io": ("scipy", "typer", "rich", "dobm_cli.core", "dobm_cli.report", "dobm_cli.commands"),
    "report": ("scipy", "pandas", "typer", "dobm_cli.core", "dobm_cli.io", "dobm_cli.commands"),
}


def imports(node):
    """What a module imports when it runs, which leaves out what only its annotations need."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_keeps_to_its_job(root, layer):
    files = list((root / "dobm_cli" / layer).rglob("*.py"))
    found = [
        (file.name, name)
        for file in files
        for name in imports(ast.parse(file.read_text(encoding="utf-8")))
        if name.startswith(FORBIDDEN[layer])
    ]
    assert len(files) > 3
    assert found == []


def test_the_command_starts_without_the_heavy_packages():
    code = (
        "import sys, dobm_cli.cli; print(sorted({'numpy', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_public_names_are_these():
    names = ["DobmError", "Model", "estimate", "forecast", "regime", "simulate", "test_drift"]
    assert dobm_cli.__all__ == names
    assert all(callable(getattr(dobm_cli, name)) for name in names)
