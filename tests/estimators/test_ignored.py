"""What a fit does not use is pointed out. Any other warning fails these tests."""

import pytest

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener, KernelMVEE
from sklearn_mvee.datasets import make_gaussian

X, HELD_OUT = make_gaussian(400, 2, random_state=0).reshape(2, 200, 2)


@pytest.mark.parametrize("estimator", [MVEE, EllipsoidDistance, EllipsoidWhitener])
@pytest.mark.parametrize("contamination", [0, 0.05])
def test_a_false_alarm_rate_without_estimate(estimator, contamination):
    with pytest.warns(UserWarning, match="false_alarm_rate=0.2 is ignored") as caught:
        estimator(contamination=contamination, false_alarm_rate=0.2).fit(X)
    assert [each.filename for each in caught] == [__file__]
    estimator(contamination=contamination).fit(X)
    estimator(contamination="auto", false_alarm_rate=0.2).fit(X)
    estimator(contamination="estimate", false_alarm_rate=0.2).fit(X)


@pytest.mark.parametrize("contamination", [0, "estimate"])
def test_a_calibration_that_a_warm_refit_drops(contamination):
    model = MVEE(contamination=contamination, warm_start=True).fit(X).fit(X).calibrate(HELD_OUT)
    with pytest.warns(UserWarning, match="drops the calibration.*Call calibrate again"):
        model.fit(X)
    model.fit(X).calibrate(HELD_OUT).set_params(warm_start=False).fit(X)


@pytest.mark.parametrize("kernel", ["linear", lambda a, b: a @ b])
def test_a_gamma_that_the_kernel_lacks(kernel):
    with pytest.warns(UserWarning, match="gamma=2 is ignored"):
        KernelMVEE(kernel=kernel, gamma=2).fit(X[:20])
