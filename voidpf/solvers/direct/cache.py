"""Forms to shared libraries, which are kept in Firedrake's cache folder.

The ranks share out the forms that any of them lacks. Each runs TSFC on one form after another, while C
compilers work on the earlier ones in processes of their own. Python is not forked, which can upset MPI.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import firedrake as fd
import ufl
from pyop2.configuration import configuration

from voidpf.errors import RunError
from voidpf.ranks import on_all
from voidpf.solvers.direct import compiler, kernels, source
from voidpf.solvers.direct.kernels import Block, Kernel
from voidpf.solvers.release import installed

Files = dict[str, bytes]


def folder() -> Path:
    return Path(configuration["cache_dir"], "voidpf")


def compile_forms(forms: Sequence[ufl.Form], announce: Callable[[int], None]) -> list[list[Kernel] | None]:
    """Each form's kernels, or None for one that must be left to Firedrake. `announce` gets a form's index."""
    comm = forms[0].ufl_domains()[0].comm
    names = comm.bcast([_name(form) for form in forms] if comm.rank == 0 else None)
    found = {}
    for name in names:
        try:
            found[name] = _read(name)
        except (OSError, EOFError, pickle.UnpicklingError):
            continue
    if lacking := sorted(set(comm.allreduce([names.index(name) for name in names if name not in found]))):
        # Splitting makes function spaces, which the ranks must do together.
        blocks = {k: kernels.split(forms[k]) for k in lacking}

        def mine() -> Iterator[tuple[str, ufl.Form, list[Block]]]:
            for k in lacking[comm.rank :: comm.size]:
                announce(k)
                yield names[k], forms[k], blocks[k]

        # The ranks' nodes need not share a disk.
        for files in comm.allgather(on_all(comm, partial(_make, mine()))):
            on_all(comm, partial(_write, files))
        found |= {names[k]: _read(names[k]) for k in lacking}
    return [found[name] for name in names]


def _name(form: ufl.Form) -> str:
    return _digest(form.signature(), sorted(fd.parameters["form_compiler"].items()), _maker())


@cache
def _maker() -> str:
    """All else that a library depends on."""
    code = [Path(str(module.__file__)).read_bytes() for module in (source, kernels)]
    return _digest(str(installed()), compiler.identity(), code)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _read(name: str) -> list[Kernel] | None:
    found = pickle.loads((folder() / name).read_bytes())
    for kernel in found or ():
        (folder() / kernel.library).stat()
    return found


def _make(forms: Iterator[tuple[str, ufl.Form, list[Block]]]) -> Files:
    records, libraries = {}, {}
    pool = ThreadPoolExecutor(compiler.cores())

    def build(code: str) -> str:
        library = f"{_digest(code, _maker())}.so"
        if library not in libraries:
            libraries[library] = pool.submit(compiler.build, code)
        return library

    # The first call uses MPI, so it is not left to a thread.
    compiler.command()
    try:
        for name, form, blocks in forms:
            try:
                made = [kernel for block in blocks for kernel in kernels.generate(form, block, build)]
            except source.Unprintable:
                made = None
            records[name] = pickle.dumps(made)
        # A record is written after its libraries.
        return {name: library.result() for name, library in libraries.items()} | records
    finally:
        pool.shutdown(cancel_futures=True)


def _write(files: Files) -> None:
    """Each file appears whole, since other processes may be reading the cache or writing the same."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            # A library may be in use, and on a network disk replacing it would crash its user.
            if not (name.endswith(".so") and (folder() / name).exists()):
                draft = folder() / f"{uuid.uuid4().hex}.tmp"
                draft.write_bytes(content)
                draft.replace(folder() / name)
    except OSError as error:
        raise RunError(
            f"Compiled kernels cannot be kept in {folder()} ({error.strerror}). Make room there, or set "
            "FIREDRAKE_CACHE_DIR to a folder that you can write to."
        ) from None
