"""The source tree is as the architecture page says."""

import ast
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import crs

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "crs"


def layers():
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("## Folders")[1].split("##")[0]
    rows = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines() if row.startswith("|")]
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
            inside = first == "crs" and rest and rest != ["__version__"]
            upwards = inside and depth.get(rest[0], 0) < depth[own]
            if upwards or (first.startswith("snakemake") and own != "workflow"):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {first}.{'.'.join(rest)}")
    assert not wrong


def test_the_tree_has_no_loose_module_and_the_tests_mirror_it():
    assert {path.name for path in PACKAGE.glob("*.py")} == {
        "__init__.py",
        "__main__.py",
        "api.py",
        "pipeline.py",
    }
    tested = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert tested - {"released"} == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_step_of_the_thesis_is_where_the_package_says():
    steps = re.findall(r"  ([\w.]+)\.(\w+)$", crs.__doc__, re.M)
    assert len(steps) > 20
    for module, name in steps:
        assert getattr(import_module(f"crs.{module}"), name).__doc__, f"{module}.{name}"
