"""The package as a whole: its imports, its public names, and the page that lists them."""

import graphlib
import importlib
import re
import typing
from importlib.util import find_spec

import grimp
import pytest

import voidpf
from tests.processes import ROOT


def test_no_module_imports_itself_through_others():
    """The linter's contract compares siblings, and so cannot see a circle through a package's __init__."""
    graph = grimp.build_graph("voidpf", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("voidpf.output.data") < order.index("voidpf.output.result")


@pytest.mark.skipif(not find_spec("firedrake"), reason="most public functions need Firedrake")
def test_the_api_page_lists_every_public_name_and_every_class_that_is_returned():
    listed = set()
    for address in re.findall(r"\.\. auto\w+:: (\S+)", (ROOT / "docs" / "api.md").read_text()):
        module, _, name = address.rpartition(".")
        listed.add(getattr(importlib.import_module(module), name))
    public = {getattr(voidpf, name) for name in voidpf.__all__}
    assert public <= listed

    for function in filter(lambda one: not isinstance(one, type), public):
        returned = function.__annotations__["return"]
        returned = eval(returned, function.__globals__) if isinstance(returned, str) else returned
        for kind in typing.get_args(returned) or [returned]:
            assert kind in listed or not kind.__module__.startswith("voidpf"), function
