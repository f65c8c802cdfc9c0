"""Matrouf and Gauvain."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paper import assert_close, cepstrum, in_powers, spectrum
from support import adapter_for, matrices, word_error_rate

from kaldi_noisecomp import Adapter, read_model
from kaldi_noisecomp.compensation.environment.environment import FrameSample
from kaldi_noisecomp.compensation.job.estimated_speaker import Frames
from kaldi_noisecomp.decoding.scoring.feature_likelihoods import FeatureLikelihoods
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.features.cmvn import Cmvn, cmvn_stats


def combine(frames, noise):
    return np.array([cepstrum(spectrum(frame) + spectrum(noise)) for frame in frames])


def method_of(adapter):
    return adapter._prepared.method()


@pytest.fixture
def steady(environment):
    """Noise without variance, so that which noise frame meets which speech frame is moot."""
    sample = FrameSample(environment.sample.frames, environment.noise_mean[None])
    return replace(in_powers(environment), noise_variance=np.full((3, 13), 1e-9), sample=sample)


def test_frames_go_to_their_likeliest_gaussian(deltas, recipe):
    frames, model = (
        method_of(adapter_for(deltas, "data-driven", frames_per_gaussian=10**6)).frames,
        deltas.final.model,
    )
    utterances = matrices("scp:train/feats.scp")
    assert frames.weights.sum() == len(frames.weights) == sum(map(len, utterances.values()))
    key, ids = next(read_alignments("ark:train/ali_tri1.gz"))
    own = [matrix for name, matrix in utterances.items() if name.split("-")[0] == key.split("-")[0]]
    statics = utterances[key] - np.concatenate(own).mean(axis=0)
    for time, frame in list(enumerate(deltas.front_end.model_input(statics)))[::25]:
        members = np.arange(*model.pdf_offsets[model.transitions.pdfs[ids[time]] :][:2])
        costs = (frame - model.means[members]) ** 2 / model.variances[members] + np.log(
            model.variances[members]
        )
        kept = np.abs(frames.windows[4].T - statics[time]).sum(axis=1).argmin()
        assert (
            frames.gaussians[kept]
            == members[np.argmax(np.log(model.weights[members]) - costs.sum(1) / 2)]
        )


def test_the_cap_bounds_the_frames_but_keeps_their_weight(deltas):
    few, many = (
        method_of(adapter_for(deltas, "data-driven", frames_per_gaussian=n)).frames for n in (4, 99)
    )
    assert np.bincount(few.gaussians).max() == 4 < np.bincount(many.gaussians).max()
    assert few.weights.sum() == pytest.approx(many.weights.sum())


def test_reestimation_against_a_slow_loop(deltas, steady):
    system = replace(deltas.final, front_end=replace(deltas.front_end, cmvn=Cmvn(means=False)))
    raw = replace(deltas, final=system, first_pass=system)
    adapter = adapter_for(raw, "data-driven", channel_iters=0, back_off=10, variance_floor=0)
    method = method_of(adapter)
    method.training = method_of(adapter_for(deltas, "data-driven")).frames  # tied under CMN
    method.prepare()
    adapted, frames, model = adapter.adapt(steady), method.frames, deltas.final.model
    fallback, filters = (
        Adapter(deltas, variance_floor=0).adapt(steady),
        deltas.front_end.context.filters,
    )
    counts = np.bincount(frames.gaussians, minlength=model.num_gaussians)
    for gaussian in np.flatnonzero(counts > 20)[::60]:
        windows = frames.windows[:, :, frames.gaussians == gaussian].transpose(2, 0, 1)
        x = np.array([(filters @ window).ravel() for window in windows], float)
        y = np.array(
            [
                (filters @ combine(window + steady.channel, steady.noise_mean)).ravel()
                for window in windows
            ]
        )
        slope = (((x - x.mean(0)) * (y - y.mean(0))).mean(0) / x.var(0)).clip(0)
        mean = y.mean(0) + slope * (model.means[gaussian] - x.mean(0))
        variance = y.var(0) + slope**2 * (model.variances[gaussian] - x.var(0))
        trust = len(x) / (len(x) + 10)
        assert_close(adapted.means[gaussian], trust * mean + (1 - trust) * fallback.means[gaussian])
        assert_close(
            adapted.variances[gaussian],
            trust * variance + (1 - trust) * fallback.variances[gaussian],
            0.01,
        )
    assert (counts <= 2).any()
    assert_close(adapted.means[counts <= 2], fallback.means[counts <= 2])


def test_algorithm_1(deltas, steady):
    method = method_of(adapter_for(deltas, "data-driven"))
    test_mean, to_training = steady.sample.frames.mean(axis=0), -steady.channel
    for _ in range(5):
        to_training = (
            combine(method.typical.T, steady.noise_mean + to_training).mean(axis=0) - test_mean
        )
    assert_close(
        method.with_iterated_channel(steady, lambda _: test_mean).channel, -to_training, 0.01
    )


def test_algorithm_2(deltas, steady, speech):
    adapter = adapter_for(deltas, "data-driven-both")
    method, to_test = method_of(adapter), steady.channel
    training_noise = method.frames.noise.mean(axis=0)
    for _ in range(5):
        first = combine(method.typical.T, steady.noise_mean - to_test).mean(axis=0)
        to_test = combine(steady.sample.frames, training_noise + to_test).mean(axis=0) - first
    offset = steady.normalisation.offset
    expected = combine(speech[0] - offset, training_noise + to_test) + offset
    assert_close(adapter.transform_features(speech[0], steady), expected, 0.01)


@pytest.mark.parametrize("noise", ["mean", "frames"])
def test_algorithm_2_writes_data_that_fits_its_models(noise, recipe, cli, deltas):
    options = ["--method", "data-driven-both", "--train-data", "train", "--training-noise", noise]
    cli("adapt", *options, "tri1", "noisy", "out")
    features, stats = matrices("scp:out/data/feats.scp"), matrices("scp:out/data/cmvn.scp")
    own = [matrix for key, matrix in features.items() if key.startswith("m3")]
    assert_close(stats["m3"], cmvn_stats(own, 13))
    assert Path("out/data/text").read_text() == Path("noisy/text").read_text()
    cli("likes", *options, "tri1", "noisy", "ark:likes.ark")
    statics = Cmvn().normalisation(stats["m3"]).apply(own[0])
    from_files = np.concatenate(
        list(FeatureLikelihoods(read_model("out/m3.mdl"), deltas.front_end).chunks(Frames(statics)))
    )
    assert_close(from_files, matrices("ark:likes.ark")["m3-00"])
    assert "--write-data" in cli.refuses("adapt", *options, "tri1", "noisy", "ark:-")


def test_mllr_follows_compensation(recipe, cli):
    for name, options in (("plain", []), ("mllr", ["--mllr"])):
        cli("decode", "--method", "pmc-logadd", *options, "graph", "noisy", f"tri1/{name}")
    assert word_error_rate("tri1/mllr") < word_error_rate("tri1/plain")


def test_missing_or_foreign_training_data_is_refused(recipe, cli):
    words = ["adapt", "--method", "data-driven", "tri1", "noisy", "out"]
    assert "--train-data" in cli.refuses(*words)
    assert "no utterance of noisy has an alignment" in cli.refuses(*words, "--train-data", "noisy")
    Path("tri1/ali.1.gz").unlink()
    assert "no alignments" in cli.refuses(*words, "--train-data", "train")
