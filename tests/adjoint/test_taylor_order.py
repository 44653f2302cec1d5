"""The product's Taylor test, on polynomials whose slope is known."""

import pytest

from voidpf.adjoint.verification import check_slope


def polynomial(second, third):
    return lambda step: 0.7 + 1.5 * step + second * step**2 + third * step**3


CURVES = {"curved": polynomial(2.0, 1.0), "nearly straight": polynomial(3.4e-3, -0.6)}


@pytest.mark.parametrize("curve", CURVES)
def test_a_right_slope_has_order_two(curve):
    check = check_slope(CURVES[curve], 0.7, 1.5, scale=0.5)
    assert 1.9 <= check["taylor_order"] < 2.5
    assert check["central_difference"] == pytest.approx(1.5, rel=1e-6)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("error", [-0.01, 0.01])
def test_a_wrong_slope_has_order_one(curve, error):
    assert check_slope(CURVES[curve], 0.7, 1.5 + error, scale=0.5)["taylor_order"] < 1.2


def test_a_straight_line_has_no_order():
    assert check_slope(polynomial(0, 0), 0.7, 1.5, scale=0.5)["taylor_order"] is None
