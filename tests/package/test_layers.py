"""Imports point one way, as docs/architecture.md says."""

import ast

from support import ROOT

PACKAGE = ROOT / "rcpsp_jax"
LAYERS = [
    ["_runtime"],
    ["_instance"],
    ["_formats"],
    ["_backends"],
    ["_lists"],
    ["_search", "_learning"],
    ["_experiment"],
    ["env", "gym", "plots", "experiment", "_pickles"],
    ["__init__"],
    ["_cli"],
    ["__main__"],
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports():
    """Each (importer, imported) within the package, as tuples of names below `rcpsp_jax`."""
    for file in sorted(PACKAGE.rglob("*.py")):
        importer = file.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    package, *imported = (prefix + alias.name).split(".")
                    if package == "rcpsp_jax":
                        yield importer, tuple(imported) if imported and imported[0] in RANK else ("__init__",)


def test_every_module_has_a_layer():
    assert {file.relative_to(PACKAGE).with_suffix("").parts[0] for file in PACKAGE.rglob("*.py")} == set(RANK)


def test_no_layer_imports_a_later_one():
    pairs = list(imports())
    assert len(pairs) > 200
    assert [(importer, imported) for importer, imported in pairs if RANK[imported[0]] > RANK[importer[0]]] == []


def test_no_other_layer_knows_the_back_ends():
    back_ends = {("_backends", folder.parent.name) for folder in PACKAGE.glob("_backends/*/__init__.py")}
    assert {importer[0] for importer, imported in imports() if imported[:2] in back_ends} == {"_backends"}
