"""What all methods have in common."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from paper import assert_close
from support import ADAPTING, adapter_for, sound_models, word_error_rate

from kaldi_noisecomp import Adapter, decode_data_dir

prepared = cache(adapter_for)
SHIFTS = arrays(np.float32, 13, elements=st.floats(-20, 20, width=32))
ON_THE_USUAL_FEATURES = [name for name in ADAPTING if name != "data-driven-both"]


@pytest.fixture(params=["deltas", "lda"])
def system(request):
    names = {"deltas": "environment", "lda": "lda_environment"}
    return request.getfixturevalue(request.param), request.getfixturevalue(names[request.param])


@pytest.mark.parametrize("method", ON_THE_USUAL_FEATURES)
@settings(max_examples=3)
@given(shape=SHIFTS, exponent=st.sampled_from([0.5, 1.0]))
def test_vanishing_noise_gives_the_clean_model(method, system, shape, exponent):
    model_dir, environment = system
    faint = shape - 150 * model_dir.front_end.bands.level
    quiet = replace(
        environment, channel=np.zeros(13), noise_mean=faint, exponent=exponent, sample=None
    )
    adapted, clean = prepared(model_dir, method).adapt(quiet), model_dir.final.model
    assert_close(adapted.means, clean.means, 5e-3)
    assert_close(adapted.variances, clean.variances, 5e-3)


@pytest.mark.parametrize("method", ON_THE_USUAL_FEATURES)
@settings(max_examples=3)
@given(shift=SHIFTS)
def test_a_common_shift_shifts_the_result(method, system, shift):
    model_dir, at = system
    sample = at.sample._replace(frames=at.sample.frames + shift, noise=at.sample.noise + shift)
    moved = replace(at, channel=at.channel + shift, noise_mean=at.noise_mean + shift, sample=sample)
    before, after = map(prepared(model_dir, method).adapt, (at, moved))
    assert_close(after.means, before.means + model_dir.front_end.model_input(shift[None]), 0.02)
    assert_close(after.variances, before.variances, 0.02)


@pytest.mark.parametrize("method", ADAPTING)
def test_only_the_first_pass_of_vts_has_the_warp(method, deltas, speech):
    adapter = prepared(deltas, method)
    found = adapter.estimate(speech)
    for for_fmllr in (False, True):
        warped, plain = (
            adapter.adapt(one, for_fmllr=for_fmllr) for one in (found, replace(found, warp=None))
        )
        assert np.array_equal(warped.means, plain.means) == (for_fmllr or method != "vts")


@settings(max_examples=5)
@given(shift=SHIFTS)
def test_shifted_features_give_a_shifted_estimate(deltas, speech, environment, shift):
    stats = np.zeros((2, 14))
    stats[0] = *environment.normalisation.offset, 1
    moved = Adapter(deltas, warp=False).estimate(
        [features + shift for features in speech], cmvn_stats=stats
    )
    assert np.abs(moved.noise_mean - shift - environment.noise_mean).max() < 1.5


@pytest.mark.parametrize("method", ADAPTING)
@pytest.mark.parametrize(
    "part", ["static-means", "dynamic-means", "static-variances", "dynamic-variances"]
)
def test_update_chooses_what_changes(method, part, deltas, environment):
    clean, adapted = deltas.final.model, adapter_for(deltas, method, update=part).adapt(environment)
    changed = {
        f"{stream}-{name}"
        for name in ("means", "variances")
        for stream, dims in (("static", slice(13)), ("dynamic", slice(13, None)))
        if not np.allclose(
            getattr(adapted, name)[:, dims], getattr(clean, name)[:, dims], atol=1e-4
        )
    }
    assert changed == {part}


@cache
def unadapted_error_rate(model):
    return decode_data_dir(model, "noisy", method="none").wer


@pytest.mark.parametrize("method", ADAPTING)
@pytest.mark.parametrize("model", ["tri1", "sat"])
def test_each_method_beats_no_adaptation_and_writes_sound_models(method, model, recipe, cli):
    options, share = ["--method", method, "--train-data", "train"], 0.8
    if model == "sat" and method in ("jacobian", "alpha-jacobian", "shrink"):
        # One straight step falls short: this noise is 39 dB above that of training.
        options, share = [*options, "--update", "all"], 0.95
    cli("decode", "--search", "compiled", *options, f"{model}/graph", "noisy", f"{model}/adapted")
    assert word_error_rate(f"{model}/adapted") < share * unadapted_error_rate(model)
    cli("adapt", *options, model, "noisy", "out")
    assert set(sound_models("out")) == {"f3", "m3"}
