"""Imports point one way, and the command starts without the heavy libraries."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest


def imported_by(package):
    for path in Path(import_module(package).__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


@pytest.mark.parametrize(("package", "above"), [("derive", {"numeric", "reports"}), ("numeric", {"reports"})])
def test_imports_point_one_way(package, above):
    imports = set(imported_by(package))
    assert "sympy" in imports
    assert not imports & above


def test_help_loads_no_heavy_library():
    program = "from reports.cli import main; main()"
    run = subprocess.run([sys.executable, "-X", "importtime", "-c", program, "--help"], capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0
    assert all(name in run.stdout for name in ("check", "derive", "eval", "estimate", "new"))
    assert "typer" in loaded
    assert not loaded & {"sympy", "numpy", "scipy", "mpmath", "matplotlib"}
