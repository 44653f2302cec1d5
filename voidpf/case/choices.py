"""What a case chooses, as against what it leaves to its parameter set and to the other defaults."""

import functools
from contextlib import suppress
from typing import Any

from voidpf.case import reader
from voidpf.case.keys import KEYS
from voidpf.errors import InputError

Settings = dict[str, Any]


def without_defaults(tables: dict[str, Any]) -> dict[str, Any]:
    """The shortest tables that read as the same case as these, which have every default filled in.

    The reader itself is asked what each key would be if left out, so a default may depend on any other key.
    """
    settings = {
        f"{name}.{key}": value
        for name in reader.SECTIONS
        for key, value in tables[name].items()
        if KEYS[f"{name}.{key}"].kind not in (list, dict)
    }
    settings |= {name: tables[name] for name in ("parameters", "temperature")}
    idle = settings.keys() - _chosen(tuple(settings.items())) - {"parameters"}
    return {
        name: {key: one for key, one in value.items() if f"{name}.{key}" not in idle}
        if name in reader.SECTIONS
        else value
        for name, value in tables.items()
        if name not in idle
    }


@functools.lru_cache(maxsize=256)
def _chosen(items: tuple[tuple[str, Any], ...]) -> frozenset[str]:
    settings = dict(items)

    def read(keys: set[str]) -> Settings:
        return _values({key: settings[key] for key in keys | {"parameters"}}, list(settings))

    chosen: set[str] = set()
    try:
        wanted = read(set(settings))
        # Stating one key can move another's default, which must then be stated too.
        while differing := {key for key, value in read(chosen).items() if value != wanted[key]} - chosen:
            chosen |= differing
    except InputError:  # A case that was put together by hand may be faulty, and about to be mended.
        return frozenset(settings)
    # Or it can bring another's default to the value that is wanted.
    for key in sorted(chosen):
        with suppress(InputError):
            if read(chosen - {key}) == wanted:
                chosen.remove(key)
    return frozenset(chosen)


def _values(settings: Settings, keys: list[str]) -> Settings:
    """The values of `keys` in a case that states only these settings."""
    tables: dict[str, Any] = {"protocol": {"steps": ["Rest for 1 s"]}}
    for dotted, value in settings.items():
        name, _, key = dotted.rpartition(".")
        (tables.setdefault(name, {}) if name else tables)[key] = value
    fields = reader.read(tables)
    parts = (dotted.partition(".") for dotted in keys)
    return {
        f"{name}{dot}{key}": getattr(fields[name], key) if key else fields[name] for name, dot, key in parts
    }
