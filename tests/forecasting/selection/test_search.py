from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting import Forecast
from forecasting.data.calendar import Frequency
from forecasting.evaluation.backtest import choose_origins
from forecasting.models.jobs import Fit
from forecasting.selection.search import search_key, tune
from tests.forecasting.panels import TINY, apparel

PANEL = apparel(np.full((6, 100), 100.0))
DAILY = replace(PANEL, frequency=Frequency.DAY, dates=pd.date_range("2024-01-01", periods=100))
OPTIONS = replace(TINY, trials=10, steps=30)


class Oracle:
    """Stands in for training: the further alpha is from 0.5, the worse the forecast."""

    def __init__(self, stop_after=np.inf, broken=lambda settings: False):
        self.jobs, self.stop_after, self.broken = [], stop_after, broken

    def __call__(self, jobs):
        if len(self.jobs) >= self.stop_after:
            raise KeyboardInterrupt
        self.jobs += jobs
        return [self.fit(job.recipe.settings) for job in jobs]

    def fit(self, settings):
        if self.broken(settings):
            return Fit(None, problem="The loss turned NaN.")
        return Fit(Forecast(np.full((6, 8), 101 + 100 * abs(settings["alpha"] - 0.5))))


def test_the_papers_values_come_first_and_better_ones_win():
    tuning = tune(PANEL, OPTIONS, Oracle())
    assert tuning.trials.loc[0, ["alpha", "delta"]].tolist() == [0.7, 0.1]
    assert set(tuning.settings) == {"patch", "alpha", "delta", "retraining", "depth"}
    assert abs(tuning.settings["alpha"] - 0.5) < 0.2


def test_a_pruned_trial_is_never_trained_in_full():
    oracle = Oracle()
    trials = tune(DAILY, OPTIONS, oracle).trials
    in_full = {job.recipe.settings["alpha"] for job in oracle.jobs if job.recipe.settings["steps"] == 30}
    assert (trials.state == "pruned").any()
    assert in_full == set(trials.alpha[trials.state == "complete"])


def test_the_pretrained_network_tries_the_patch_sizes_that_its_weights_serve():
    assert set(tune(PANEL, OPTIONS, Oracle()).trials.patch) == {8, 13, 26}


def test_a_gain_that_luck_explains_leaves_the_settings_of_pretraining():
    def nearly_flat(jobs):
        return [Fit(Forecast(np.full((6, 8), 150 + job.recipe.settings["alpha"]))) for job in jobs]

    tuning = tune(PANEL, OPTIONS, nearly_flat)
    assert tuning.trials.score.idxmin() != 0
    assert tuning.settings["alpha"] == 0.7


def test_a_search_on_recent_weeks_is_another_search():
    assert search_key(PANEL, OPTIONS) == search_key(PANEL.before(99), OPTIONS)
    assert search_key(PANEL, OPTIONS) != search_key(PANEL, replace(OPTIONS, recent=True))


def test_weeks_that_selection_scores_do_not_reach_the_search():
    first = choose_origins(PANEL, 8, 2)[0]
    changed = replace(PANEL, units=PANEL.units * np.where(np.arange(100) >= first, 1000, 1).astype(np.float32))
    pd.testing.assert_frame_equal(tune(changed, OPTIONS, Oracle()).trials, tune(PANEL, OPTIONS, Oracle()).trials)


@pytest.mark.parametrize("stop_after", [0, 2, 6])
@pytest.mark.parametrize("form", ["{}/studies.log", "sqlite:///{}/studies.db"])
def test_an_interrupted_study_ends_as_an_unbroken_one(tmp_path, stop_after, form):
    storage = form.format(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        tune(PANEL, OPTIONS, Oracle(stop_after), storage)
    resumed = tune(PANEL, OPTIONS, Oracle(), storage)
    pd.testing.assert_frame_equal(resumed.trials, tune(PANEL, OPTIONS, Oracle()).trials, check_like=True)
    assert tune(PANEL, OPTIONS, Oracle(stop_after=0), storage).settings == resumed.settings


def test_a_trial_whose_loss_turns_nan_fails_alone():
    tuning = tune(PANEL, OPTIONS, Oracle(broken=lambda settings: settings["alpha"] == 0.7))
    assert tuning.trials.state[0] == "failed"
    assert tuning.settings["alpha"] != 0.7


def test_the_time_limit_stops_the_search_and_says_so():
    tuning = tune(PANEL, replace(OPTIONS, deadline=0), Oracle(stop_after=0))
    assert tuning.settings["alpha"] == 0.7
    assert "time limit" in tuning.notes[0]


def test_more_effort_searches_more_settings():
    assert set(tune(PANEL, replace(OPTIONS, effort="thorough"), Oracle()).settings) > {"patch", "alpha", "delta"}
