"""Kernels that are called directly give what Firedrake's own assembly does."""

import subprocess

import pytest

from tests.processes import PATIENCE_S, process
from tests.solvers.assembled import differences


def test_numbers_vectors_and_matrices_equal_firedrakes():
    assert differences().max() < 1e-12


@pytest.mark.parametrize("ranks", [2, 3])
def test_they_do_on_several_ranks(ranks):
    command = process("-m", "tests.solvers.assembled", ranks=ranks)
    done = subprocess.run(**command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) < 1e-12
