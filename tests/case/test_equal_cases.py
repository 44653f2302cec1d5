"""Equal cases behave alike, whether typed, loaded, copied or written by a study."""

import copy
import dataclasses
import itertools
import pickle
import random
import tomllib

import pytest

from voidpf import Case, InputError
from voidpf.case.keys import KEYS
from voidpf.case.parameters import SETS

STEPS = {"protocol.steps": ["Strip at 0.1 mA/cm2 for 1 h"]}
# Every choice of every key, and values on and off the defaults that depend on other keys.
VALUES = {name: list(key.choices) for name, key in KEYS.items() if key.choices} | {
    "temperature": ["298 K", "40 degC"],
    "metal.youngs_modulus": ["4.9 GPa", "4.6 GPa", "7 GPa"],
    "metal.mobility": ["1e-9 m2/(N s)", "2e-9 m2/(N s)"],
    "electrolyte.conductivity": ["0.041 S/m", "1 mS/cm"],
    "interface.resistance": ["5 ohm cm2", "10 ohm cm2"],
    "interface.exchange_current": ["2 mA/cm2"],
    "cell.height": ["250 um", "40 um"],
    "cell.breadth": ["250 um", "40 um"],
    "protocol.pressure": ["1 MPa"],
}


def typed(settings):
    """The case of a file that states only these keys. It does not go through `replace`."""
    tables = {}
    for dotted, value in (STEPS | settings).items():
        name, _, key = dotted.rpartition(".")
        (tables.setdefault(name, {}) if name else tables)[key] = value
    return Case.from_dict(tables)


def loaded(case):
    return Case.from_dict(tomllib.loads(case.to_toml()))


def outcome(make, *arguments):
    try:
        case = make(*arguments)
    except InputError as error:
        return str(error)
    return case, case.warnings


def draw(chance, count, *extra):
    return {name: chance.choice([*VALUES[name], *extra]) for name in chance.sample(sorted(VALUES), count)}


@pytest.mark.parametrize("seed", range(30))
def test_a_change_depends_only_on_the_value_of_the_case(seed):
    chance = random.Random(seed)
    while isinstance(made := outcome(typed, settings := draw(chance, 7)), str):
        pass
    case = made[0]
    twins = [
        loaded(case),
        pickle.loads(pickle.dumps(case)),
        copy.deepcopy(case),
        dataclasses.replace(case),
        case.replace({}),
        typed({}).replace(settings),
        case.replace(case.to_dict()),
    ]
    assert all(twin == case and hash(twin) == hash(case) for twin in twins)
    for changes in ({"parameters": chance.choice(list(SETS))}, draw(chance, 1, None), draw(chance, 3, None)):
        expected = outcome(case.replace, changes)
        assert [outcome(twin.replace, changes) for twin in twins] == [expected] * len(twins)


@pytest.mark.parametrize(("old", "new"), list(itertools.permutations(SETS, 2)))
def test_a_loaded_case_takes_a_new_set_whole_and_keeps_what_it_chose(old, new):
    own = {"metal.mobility": "3.21e-9 m2/(N s)", "cell.height": "40 um"}
    case = loaded(typed({"parameters": old} | own))
    assert case.replace({"parameters": new}) == typed({"parameters": new} | own)


def test_a_stored_file_whose_set_was_renamed_by_hand_draws_a_warning():
    stored = typed({"parameters": "li_llzo", "metal.diffusivity": "1 um2/s"}).to_dict()
    [warning] = Case.from_dict(stored | {"parameters": "na_beta_alumina"}).warnings
    assert "are those of li_llzo" in warning and "--set parameters=na_beta_alumina" in warning
    assert not any(typed({"parameters": name}).warnings for name in SETS)


def test_sodium_has_sodiums_values_and_laws():
    sodium = loaded(typed({})).replace({"parameters": "na_beta_alumina"})
    assert (sodium.metal.atom_volume, sodium.model.creep) == (23.78, "power_law")


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        ({"cell.geometry": "3d"}, {"cell.height": "40 um"}),
        ({"cell.geometry": "3d", "cell.height": "40 um", "cell.breadth": "250 um"}, {"cell.height": "30 um"}),
        ({"cell.geometry": "3d", "cell.height": "40 um"}, {"cell.geometry": "axisymmetric"}),
        ({"cell.height": "40 um"}, {"cell.geometry": "3d", "cell.height": "30 um"}),
        ({}, {"model.kinematics": "small_strain"}),
        ({"model.kinematics": "small_strain"}, {"model.kinematics": "advected"}),
        ({"model.plating": "stored"}, {"parameters": "li_llzo"}),
        ({"interface.exchange_current": "2 mA/cm2"}, {"parameters": "li_lpscl"}),
        ({"interface.exchange_current": "2 mA/cm2"}, {"interface.exchange_current": None}),
        ({}, {"interface.exchange_current": "2 mA/cm2"}),
        ({}, {"model.interface": "ideal", "parameters": "li_llzo"}),
    ],
)
def test_a_change_to_a_loaded_case_is_that_edit_of_the_short_file(settings, changes):
    assert loaded(typed(settings)).replace(changes) == typed(settings | changes)


def test_a_breadth_that_was_chosen_is_not_dropped_with_the_geometry():
    case = loaded(typed({"cell.geometry": "3d", "cell.breadth": "30 um"}))
    with pytest.raises(InputError, match="cell.breadth is for"):
        case.replace({"cell.geometry": "plane_strain"})


def test_a_faulty_case_that_was_put_together_by_hand_can_be_mended():
    assert dataclasses.replace(typed({}), temperature=-1.0).replace({"temperature": "298 K"}) == typed({})
