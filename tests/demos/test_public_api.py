"""Demos and lessons are there to be copied, so they import only what the API page lists."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PUBLIC = set(re.findall(r"^\.\. auto\w+:: (\S+)", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE))
SCRIPTS = [path for folder in ("demos", "course") for path in sorted((ROOT / folder).rglob("*.py"))]


def private_names(source):
    """What a script takes from voidpf, by an import or a dotted name, that the page does not list."""
    nodes = list(ast.walk(ast.parse(source)))
    inner = {node.value for node in nodes if isinstance(node, ast.Attribute)}
    used = set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute) and node not in inner:
            used.add(ast.unparse(node))
    ours = (name for name in used if re.fullmatch(r"voidpf(\.\w+)+", name))
    return sorted(name for name in ours if not any(f"{name}.".startswith(f"{known}.") for known in PUBLIC))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_script_uses_only_the_public_api(script):
    assert private_names(script.read_text()) == []


@pytest.mark.parametrize(
    "line",
    [
        "from voidpf.ranks import launcher_rank",
        "from voidpf import ranks",
        "import voidpf.measures.voids as voids",
        "voidpf.output.merging.as_computed([])",
    ],
)
def test_a_private_name_is_noticed(line):
    assert len(private_names(line)) == 1
