"""The assertions that many tests share can fail."""

import numpy as np
import pytest
from helpers import assert_close, assert_mean, assert_share

HALF = np.arange(1000) % 2


@pytest.mark.parametrize(
    ("assertion", "arguments"),
    [
        (assert_share, (HALF, np.nan)),
        (assert_share, (HALF, 0.6)),
        (assert_share, (np.array([HALF, HALF]), np.array([0.5, np.nan]))),
        (assert_mean, (HALF, np.nan)),
        (assert_close, (np.nan, np.nan, 1e-9)),
        (assert_close, ([1, np.nan], [1, np.nan], 1e-9)),
        (assert_close, ([], [], 1e-9)),
    ],
)
def test_nan_and_nothing_pass_no_assertion(assertion, arguments):
    with pytest.raises(AssertionError):
        assertion(*arguments)
