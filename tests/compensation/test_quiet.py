"""Where there is hardly any noise, compensation keeps out of the way."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from kaldi_noisecomp.compensation.environment.quiet import excess_db, for_filterbanks, is_quiet
from kaldi_noisecomp.compensation.job.passes import Passes
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER

pytestmark = pytest.mark.quick


@pytest.fixture
def above_training(deltas, environment):
    """Gives an environment whose noise is that of training, raised by so many dB."""
    system = deltas.final
    heard = environment.through_channel(system.training_noise[:, None])[:, 0]
    level = environment.bands(system.front_end).level / DB_PER_LOG_POWER
    return lambda db: replace(environment, noise_mean=heard + db * level)


def test_the_noise_is_measured_against_that_of_training(deltas, above_training):
    assert excess_db(deltas.final, above_training(7)) == pytest.approx(7, abs=0.01)
    assert [is_quiet(deltas.final, above_training(db)) for db in (-5, 1, 7)] == [True, True, False]


@pytest.mark.parametrize(
    ("db", "uses_warp", "is_left_out"), [(1, True, True), (7, True, False), (1, False, False)]
)
def test_only_vts_under_fmllr_leaves_a_quiet_noise_out(
    db, uses_warp, is_left_out, deltas, above_training
):
    passes, environment = Passes(deltas, uses_warp), above_training(db)
    first, later = (passes.environment_in(one, environment) for one in passes.of_a_run(True))
    assert (first.noise_mean == environment.noise_mean).all()
    assert (excess_db(deltas.final, later) == 0) == is_left_out
    assert (later.channel == environment.channel).all()


def test_a_speaker_with_any_loud_state_keeps_the_noise_of_the_quiet_ones(deltas, above_training):
    def is_left_out(*levels):
        states = list(map(above_training, levels))
        speaker = SimpleNamespace(follows_tail=False, overall=states[0], by_environment=states)
        passes = Passes(deltas, uses_warp=True)
        return passes.leaves_out_noise(passes.after_fmllr_of(speaker), states[0])

    assert is_left_out(0, 1) and not is_left_out(0, 9)


def test_filterbanks_are_left_alone_in_quiet_and_kept_wide_in_faint_noise(deltas, above_training):
    usual = 100 * above_training(0).noise_variance
    quiet, faint, loud = (
        for_filterbanks(deltas.final, above_training(db), usual) for db in (1, 5, 30)
    )
    assert not quiet.channel.any() and excess_db(deltas.final, quiet) == 0
    assert (faint.noise_variance >= usual).all() and faint.channel.any()
    np.testing.assert_array_equal(loud.noise_variance, above_training(30).noise_variance)
