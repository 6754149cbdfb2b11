"""Imports point one way, as the table in the architecture page says."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "crs"


def layers():
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("## Layers")[1].split("##")[0]
    rows = [re.findall(r"`(\w+)`", row.split("|")[2]) for row in table.splitlines() if row.startswith("|")]
    return {name: depth for depth, names in enumerate(rows) for name in names}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_no_module_imports_a_higher_layer_or_snakemake():
    depth, wrong = layers(), []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for first, *rest in [] if own.startswith("__") else imported(path):
            upwards = first == "crs" and rest and depth.get(rest[0], 0) < depth[own]
            if upwards or (first.startswith("snakemake") and own != "workflow"):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {first}.{'.'.join(rest)}")
    assert not wrong
