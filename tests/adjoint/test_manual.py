"""The examples of the design page run, and their own assertions hold."""

import re
from pathlib import Path


def test_the_design_pages_examples():
    page = (Path(__file__).parents[2] / "docs" / "design.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 4
    exec("\n".join(examples), {})
