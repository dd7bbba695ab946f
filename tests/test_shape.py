"""The rules of docs/architecture.md, checked on the source."""

import ast
import inspect
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import gwaspower as gp
from gwaspower import plots
from gwaspower.designs.interface.design import DESIGNS, Design

from .support import ROOT

PACKAGE = Path(gp.__file__).parent
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(module, nodes):
    """The package's modules that these nodes import from, without the prefix `gwaspower.`."""
    package = f"gwaspower.{module}".rpartition(".")[0]
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                whole = f"{source}.{alias.name}".removeprefix("gwaspower.")
                yield whole if whole in TREES or not node.module else whole.rpartition(".")[0]


def test_no_modules_import_each_other():
    """Imports that are made only for types, or inside functions, count too."""
    graph = {module: set(imports(module, ast.walk(tree))) for module, tree in TREES.items()}
    assert set(TREES) <= set(TopologicalSorter(graph).static_order())


# A module belongs to the longest of these names that it starts with.
LAYERS = [
    {"__main__"},
    {"__init__"},
    {"cli"},
    {"plots"},
    {"replication"},
    {"scanning"},
    {"designs"},
    {"questions", "association", "population"},
    {"designs.interface"},
    {"sumstats"},
    {"io"},
    {"numerics"},
    {"arguments"},
    {"_kernels"},
    {"exceptions", "array_types", "version", "pickles", "interrupts"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def part(module):
    return max((name for name in DEPTH if f"{module}.".startswith(f"{name}.")), key=len)


def everything_imported():
    return [(module, target) for module, tree in TREES.items() for target in imports(module, ast.walk(tree))]


def test_imports_point_down():
    for module, target in everything_imported():
        ours, theirs = part(module), part(target)
        assert ours == theirs or DEPTH[theirs] > DEPTH[ours], (module, target)


def test_the_source_imports_itself_only_in_ways_that_these_tests_see():
    for module, tree in TREES.items():
        assert not re.search(
            r"^\s*(from|import) gwaspower",
            "\n".join(
                ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)
            ),
            re.MULTILINE,
        ), module


def test_no_stage_of_a_scan_imports_a_later_one():
    stages = ["options", "plan", "blocks", "qc", "results"]
    for module, target in everything_imported():
        ours, theirs = (name.removeprefix("scanning.").partition(".")[0] for name in (module, target))
        if ours in stages and theirs in stages:
            assert stages.index(theirs) <= stages.index(ours), (module, target)


def test_the_interface_of_a_design_stays_small():
    members = {name for name in (*vars(Design), *Design.__annotations__) if not name.startswith("_")}
    assert len(members) <= 17, sorted(members)


def test_every_module_says_what_it_is_for():
    assert [module for module, tree in TREES.items() if not ast.get_docstring(tree)] == []
    for suffix in ("pyx", "pxd", "h"):
        for path in (ROOT / "src").rglob(f"*.{suffix}"):
            assert path.read_text(encoding="utf-8").startswith(('"""', "# ", "/*", "//")), path


@pytest.mark.parametrize("module", [gp, plots])
def test_public_docstrings_name_every_parameter(module):
    for name in module.__all__:
        value = getattr(module, name)
        if callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
            entries = re.findall(r"^[*\w, ]+(?= : |$)", inspect.getdoc(value), re.MULTILINE)
            listed = set(re.findall(r"\w+", " ".join(entries)))
            assert {each for each in inspect.signature(value).parameters if each[0] != "_"} <= listed, name


def test_the_map_of_the_code_names_files_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w/]+(?:/|\.py|\.h))`", text)
    assert len(paths) > 40
    assert [
        path for path in paths if not ((ROOT / path).exists() or (ROOT / "src/gwaspower" / path).exists())
    ] == []


def test_nothing_outside_a_designs_folder_knows_which_design_it_has():
    # The package's exports, and the picture and the command that are only for two stages.
    allowed = {("plots", "two_stage"), ("cli.two_stage", "two_stage")}
    for module, target in everything_imported():
        if part(target) == "designs" and module != "__init__":
            folder = target.split(".")[1]
            if module.startswith("designs.interaction.") and folder in ("binary", "quantitative"):
                continue  # it is made of one of these
            assert module.startswith(f"designs.{folder}.") or (module, folder) in allowed, (module, target)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare) and not module.startswith("designs."):
                assert not re.search(r"design\.name|type\(design\)", ast.unparse(node)), module


def test_no_message_outside_a_designs_folder_names_it():
    for module, tree in TREES.items():
        named = re.findall(r"Field\('design', '([\w-]+)'", ast.unparse(tree))
        assert {f"designs.{name.replace('-', '_')}" for name in named} <= {module.rpartition(".")[0]}, module


def test_an_underscore_keeps_a_name_inside_its_module():
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        defined = {getattr(node, "name", None) for node in nodes if not isinstance(node, ast.alias)}
        defined |= {
            getattr(n, "attr", getattr(n, "id", None))
            for n in nodes
            if isinstance(getattr(n, "ctx", None), ast.Store)
        }
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        hidden = {name for name in used - defined if re.match("_[^_]", name)}
        assert hidden <= {"_replace", "_fields", "_asdict"}, module  # named tuples' own


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert names.most_common(1)[0][1] == 1, names.most_common(3)


def test_designs_cite_a_source_and_abstract_methods_state_their_contract():
    assert [design for design in DESIGNS.values() if "References" not in design.__doc__] == []
    functions = [
        node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)
    ]
    abstract = [f for f in functions if "abstractmethod" in map(ast.unparse, f.decorator_list)]
    assert Design.__abstractmethods__ <= {f.name for f in abstract}
    assert [f.name for f in abstract if not ast.get_docstring(f)] == []
