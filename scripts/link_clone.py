"""Make a clone this environment's voidpf, by an editable install, and say so if that is news."""

import json
import os
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from urllib.parse import unquote, urlparse

PACKAGES = Path(sysconfig.get_path("purelib"))
# The installer of version 0.1.0 left these. They chose among clones in silence.
IMPORT_HOOK = ("voidpf_clones.pth", "voidpf_clones.py", "voidpf-clones.txt", "__pycache__/voidpf_clones.*")


def remove_import_hook() -> None:
    for pattern in IMPORT_HOOK:
        for path in PACKAGES.glob(pattern):
            path.unlink()


def editable_source(installed: metadata.Distribution) -> Path | None:
    """The folder that an editable install points at; None for a copy."""
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    if not origin.get("dir_info", {}).get("editable"):
        return None
    return Path(unquote(urlparse(origin["url"]).path)).resolve()


def install(clone: Path) -> None:
    # With a clone on its path, pip would take that for the installed package.
    others = [
        folder
        for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep)
        if folder and not Path(folder, "voidpf.egg-info").exists() and Path(folder).resolve() != clone
    ]
    # This mode writes a plain path. The default one adds an import hook, which loses to any folder called
    # voidpf, such as a clone seen from its parent.
    options = ["--no-deps", "--config-settings", "editable_mode=compat"]
    if can_build():
        options.append("--no-build-isolation")  # It then needs no network.
    subprocess.run(
        [sys.executable, "-P", "-m", "pip", "install", *options, "--editable", str(clone)],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(others)},
        check=True,
        capture_output=True,
        text=True,
    )


def can_build() -> bool:
    """Whether the setuptools here is new enough to make a wheel by itself."""
    try:
        return int(metadata.version("setuptools").split(".")[0]) >= 71
    except metadata.PackageNotFoundError:
        return False


def link(clone: Path) -> None:
    remove_import_hook()
    installed = next(iter(metadata.distributions(name="voidpf", path=[str(PACKAGES)])), None)
    before = editable_source(installed) if installed else None
    if installed and not before:
        print("The voidpf command runs a copy that pip installed. For this clone's code: pip install -e .")
    elif before != clone:
        install(clone)
        print(f"The voidpf command now runs {clone}" + (f", in place of {before}." if before else "."))


if __name__ == "__main__":
    try:
        link(Path(sys.argv[1]).resolve())
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error)).strip()
        print(
            f"{cause}\nThis clone could not be installed, so the voidpf command will not run its code.\n"
            "The make targets will, and so will `python -m voidpf` in the clone.",
            file=sys.stderr,
        )
