"""The package as a whole."""

import graphlib

import grimp


def test_no_module_imports_itself_through_others():
    """The linter's contract compares siblings, and so cannot see a circle through a package's __init__."""
    graph = grimp.build_graph("voidpf", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("voidpf.output.data") < order.index("voidpf.output.result")
