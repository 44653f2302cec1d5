"""Run a lesson or a demo as a notebook, and write it with its output as a page of the manual."""

import base64
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import jupytext
from nbclient import NotebookClient

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def shown(cell: dict, name: str, pictures: list[bytes]) -> Iterator[str]:
    """What a cell printed and drew. Its progress bars go to standard error, and are left out."""
    text = "".join(out["text"] for out in cell["outputs"] if out.get("name") == "stdout").strip("\n")
    if text:
        yield f"```text\n{text}\n```"
    for data in (out["data"] for out in cell["outputs"] if "data" in out):
        if "image/png" in data:
            pictures.append(base64.b64decode(data["image/png"]))
            yield f"![The figure that this cell draws]({name}_{len(pictures)}.png)"
        elif "text/html" in data:
            yield "*In a notebook, the result shows itself here, with a slider over time.*"


def main(script: Path) -> None:
    notebook, parts, pictures = jupytext.read(script), [], []
    NotebookClient(notebook, kernel_name="python3", timeout=None).execute()
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        else:
            parts += [f"```python\n{cell.source}\n```", *shown(cell, script.stem, pictures)]
    parts.append(f"This page is `{script.parent.name}/{script.name}`, with the output that it gives.")
    EXAMPLES.mkdir(exist_ok=True)
    for old in EXAMPLES.glob("*.png"):
        if re.fullmatch(rf"{script.stem}_\d+", old.stem):
            old.unlink()
    for number, picture in enumerate(pictures, 1):
        (EXAMPLES / f"{script.stem}_{number}.png").write_bytes(picture)
    (EXAMPLES / f"{script.stem}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
