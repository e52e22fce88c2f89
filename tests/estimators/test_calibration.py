import copy

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from sklearn_mvee import MVEE, KernelMVEE
from sklearn_mvee.datasets import make_gaussian

TRAIN, HELD_OUT, FRESH = np.split(make_gaussian(24_100, 10, random_state=0), [100, 4100])
detectors = pytest.mark.parametrize("detector", [MVEE, KernelMVEE])


def test_a_small_sample_raises_many_false_alarms():
    models = [MVEE(contamination=0).fit(rows) for rows in HELD_OUT.reshape(40, 100, 10)]
    rates = [(model.predict(FRESH[:2000]) == -1).mean() for model in models]
    assert np.mean(rates) == pytest.approx(0.29, abs=0.03)


@detectors
@pytest.mark.parametrize("rate", [0.01, 0.1])
def test_calibration_gives_the_asked_rate(detector, rate):
    model = detector().fit(TRAIN).calibrate(HELD_OUT, false_alarm_rate=rate)
    flagged, p_values = model.predict(FRESH) == -1, model.p_values(FRESH)
    assert flagged.mean() == pytest.approx(rate, abs=3.5 * np.sqrt(rate / 4000))
    assert np.array_equal(flagged, p_values <= rate)
    assert (p_values <= 0.5).mean() == pytest.approx(0.5, abs=0.03)
    assert model.offset_ == -1


def test_the_guarantee_holds_with_the_fewest_rows():
    fitted = MVEE().fit(TRAIN)
    rates = [
        (copy.copy(fitted).calibrate(rows, false_alarm_rate=0.1).predict(FRESH[:2000]) == -1).mean()
        for rows in HELD_OUT[:3600].reshape(400, 9, 10)
    ]
    assert np.mean(rates) == pytest.approx(0.1, abs=0.02)


def test_calibration_works_off_a_flat_hull():
    model = MVEE().fit(TRAIN[:6]).calibrate(HELD_OUT, false_alarm_rate=0.1)
    assert (model.predict(FRESH) == -1).mean() == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("n_train", [6, 100])
def test_calibrating_twice_changes_nothing(n_train):
    model = MVEE().fit(TRAIN[:n_train]).calibrate(HELD_OUT)
    once = model.decision_function(FRESH)
    assert np.allclose(model.calibrate(HELD_OUT).decision_function(FRESH), once)


def test_labels_and_p_values_agree_on_rows_that_nearly_tie():
    train = make_gaussian(30, 2, random_state=6)
    model = (
        MVEE(contamination=0).fit(train).calibrate(np.tile(train, (20, 1)), false_alarm_rate=0.1)
    )
    assert np.array_equal(model.predict(train) == -1, model.p_values(train) <= 0.1)


def test_p_values_count_ties():
    model = MVEE(contamination=0).fit(TRAIN).calibrate(np.tile(HELD_OUT[0], (19, 1)))
    assert list(model.p_values([HELD_OUT[0], 100 * HELD_OUT[0]])) == [1, 0.05]


@detectors
def test_mistakes(detector):
    model = detector().fit(TRAIN)
    with pytest.raises(ValueError, match="at least 99 rows, but X has 98"):
        model.calibrate(HELD_OUT[:98], false_alarm_rate=0.01)
    with pytest.raises(ValueError, match="needs at least"):
        model.calibrate(HELD_OUT, false_alarm_rate=1e-320)
    with pytest.raises(ValueError, match="above 0"):
        model.calibrate(HELD_OUT, false_alarm_rate=0)
    with pytest.raises(NotFittedError, match="Call calibrate"):
        model.calibrate(HELD_OUT).fit(TRAIN).p_values(FRESH)


@detectors
def test_the_rate_is_checked(detector):
    model = detector().fit(TRAIN)
    with pytest.raises(ValueError, match="'false_alarm_rate' parameter"):
        model.calibrate(HELD_OUT, false_alarm_rate=0)
