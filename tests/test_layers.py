"""A file's folder says what it may import."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

from stream.cli.commands import COMMANDS

PACKAGE = Path(__file__).parents[1] / "stream"

# A layer may also import whatever the layers named here may.
MAY_IMPORT = {
    "models": [],
    "engine": ["models"],
    "messages": ["engine"],
    "logs": ["messages"],
    "kafka": ["engine", "messages"],
    "analysis": ["engine"],
    "dashboard": ["messages", "kafka"],
    "notify": ["messages", "kafka"],
    "planning": ["logs"],
    "frames": ["planning"],
    "cli": ["planning", "kafka", "analysis", "dashboard", "notify"],
}
# Within a layer, a folder imports none that comes after it.
STAGES = {"logs": ["bytes", "tables", "columns", "readings"], "kafka": ["client", "worker"]}
# Each of these libraries is hidden from the rest behind the layers named.
OWNERS = {
    "aiokafka": {"kafka"},
    "google_crc32c": {"kafka"},
    "numba": {"models", "engine"},
    "llvmlite": {"models"},
    "starlette": {"dashboard", "kafka"},
    "uvicorn": {"dashboard", "kafka"},
    "httpx": {"kafka", "notify"},
    "fastavro": {"messages"},
    "google": {"messages"},
    "jsonschema_rs": {"messages"},
    "holidays": {"engine"},
    "typer": {"cli"},
    "rich": {"cli"},
    "xlsxwriter": {"logs"},
    "pandas": set(),
    "pickle": set(),
}
INPUT_OUTPUT = {"asyncio", "io", "os", "pathlib", "socket", "subprocess", "time"}
HEAVY = {"numpy", "numba", "polars", "pydantic", "aiokafka", "river", "starlette"}


def imports(path: Path) -> set[str]:
    """Every module that a file imports, in functions and for types too."""
    found = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def imports_of(layer: str) -> list[tuple[str, list[str]]]:
    files = sorted((PACKAGE / layer).rglob("*.py"))
    assert files
    return [(file.name, module.split(".")) for file in files for module in sorted(imports(file))]


def within_reach(layer: str) -> set[str]:
    return {layer}.union(*map(within_reach, MAY_IMPORT[layer]))


def loaded_by(code: str, folder: Path) -> set[str]:
    """The packages that a fresh process has imported after running this."""
    script = f"import sys\nfrom stream.cli import main\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return {name.partition(".")[0] for name in done.stdout.splitlines()[-1].split()}


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = within_reach(layer)
    ours = [(file, parts) for file, parts in imports_of(layer) if parts[0] == "stream"]
    assert [(file, parts) for file, parts in ours if {*parts[1:2]} - allowed] == []


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_library_is_imported_only_by_its_owners(layer):
    libraries = {(file, parts[0]) for file, parts in imports_of(layer) if parts[0] in OWNERS}
    assert [(file, name) for file, name in libraries if layer not in OWNERS[name]] == []


@pytest.mark.parametrize("layer", STAGES)
def test_a_stage_imports_no_later_one(layer):
    for index, stage in enumerate(STAGES[layer]):
        later = [["stream", layer, name] for name in STAGES[layer][index + 1 :]]
        assert [each for each in imports_of(f"{layer}/{stage}") if each[1][:3] in later] == []


def test_no_modules_import_each_other_in_a_circle():
    files = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file
        for file in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {part for name in imports(file) for part in (name, name.rpartition(".")[0])}
        for module, file in files.items()
    }
    graphlib.TopologicalSorter(graph).prepare()


def test_the_engine_has_no_files_sockets_or_wall_clock():
    assert {parts[0] for _, parts in imports_of("engine")} & INPUT_OUTPUT == set()


def test_help_imports_nothing_heavy(tmp_path):
    code = f"for name in [[], *zip({list(COMMANDS)})]: assert main([*name, '--help']) == 0"
    assert loaded_by(code, tmp_path) & HEAVY == set()


def test_replay_imports_neither_river_nor_a_client_nor_a_server(tmp_path):
    (tmp_path / "log.csv").write_text("time,value\n2026-01-01,1\n2026-01-02,2\n")
    loaded = loaded_by("assert main(['replay', 'log.csv', '--model', 'naive']) == 0", tmp_path)
    assert "numba" in loaded
    assert loaded & {"river", "aiokafka", "starlette", "uvicorn", "pandas"} == set()


def test_the_worker_does_not_import_river(tmp_path):
    loaded = loaded_by("import stream.cli.commands.run, stream.kafka.worker.worker", tmp_path)
    assert "aiokafka" in loaded
    assert "river" not in loaded
