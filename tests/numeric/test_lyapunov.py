import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

import derive
from derive.numeric.lyapunov import sum_of_powers


def test_it_solves_several_equations_at_once():
    random = np.random.default_rng(1)
    matrices, firsts = random.random((2, 3, 4, 4))
    matrices *= 0.9999 / abs(np.linalg.eigvals(matrices)).max(axis=1)[:, None, None]
    expected = list(map(solve_discrete_lyapunov, matrices, firsts))
    assert sum_of_powers(matrices, firsts) == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize("radius", [1, 1.001])
def test_a_sum_that_does_not_converge_is_refused(radius):
    with np.errstate(all="ignore"), pytest.raises(derive.InputError, match="do not converge"):
        sum_of_powers(radius * np.eye(2), np.ones((2, 2)))
