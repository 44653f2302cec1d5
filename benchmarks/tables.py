"""Results as Markdown, a row at a time, so that the manual can take them as they are printed."""

_columns: list[str] = []


def row(cells: dict[str, object]) -> None:
    """A heading comes first, unless the last row had the same one."""
    if list(cells) != _columns:
        _columns[:] = cells
        print("\n|", " | ".join(cells), "|\n|" + " --- |" * len(cells))
    print("|", " | ".join(map(str, cells.values())), "|", flush=True)


def heading(text: str) -> None:
    _columns.clear()
    print(f"\n{text}", flush=True)
