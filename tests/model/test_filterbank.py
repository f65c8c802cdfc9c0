"""Our batched features, against kaldi-native-fbank's own extractors."""

import kaldi_native_fbank as knf
import numpy as np
import pytest

from kaldi_noisecomp.model.features.config import read_feature_config
from kaldi_noisecomp.model.features.extraction import compute_features

pytestmark = pytest.mark.quick

FRAME_OPTIONS = {
    "snip-edges": "snip_edges",
    "frame-length": "frame_length_ms",
    "frame-shift": "frame_shift_ms",
    "sample-frequency": "samp_freq",
    "window-type": "window_type",
    "remove-dc-offset": "remove_dc_offset",
    "round-to-power-of-two": "round_to_power_of_two",
    "preemphasis-coefficient": "preemph_coeff",
}
CASES = [
    ("mfcc", {}),
    ("mfcc", {"use-energy": False, "snip-edges": False}),
    ("mfcc", {"raw-energy": False, "htk-compat": True, "window-type": "hamming"}),
    ("mfcc", {"use-energy": False, "htk-compat": True, "round-to-power-of-two": False}),
    ("mfcc", {"sample-frequency": 22050, "snip-edges": False, "energy-floor": 1e8}),
    ("mfcc", {"frame-length": 10, "frame-shift": 30, "snip-edges": False}),
    ("mfcc", {"frame-length": 10, "frame-shift": 30, "sample-frequency": 44100}),
    ("fbank", {"remove-dc-offset": False, "preemphasis-coefficient": 0.5}),
    ("fbank", {"use-energy": True, "use-power": False}),
    ("fbank", {"use-energy": True, "htk-compat": True}),
]


def config_of(kind, options, folder):
    lines = (f"--{name}={str(value).lower()}\n" for name, value in {"dither": 0, **options}.items())
    (folder / f"{kind}.conf").write_text("".join(lines))
    return read_feature_config(folder / f"{kind}.conf")


def by_the_library(kind, given, sound):
    options = knf.MfccOptions() if kind == "mfcc" else knf.FbankOptions()
    options.frame_opts.dither, options.mel_opts.num_bins = 0, 23
    for name, value in given.items():
        if name in FRAME_OPTIONS:
            setattr(options.frame_opts, FRAME_OPTIONS[name], value)
        else:
            setattr(options, name.replace("-", "_"), value)
    extractor = (knf.OnlineMfcc if kind == "mfcc" else knf.OnlineFbank)(options)
    extractor.accept_waveform(options.frame_opts.samp_freq, sound.tolist())
    extractor.input_finished()
    frames = [extractor.get_frame(frame) for frame in range(extractor.num_frames_ready)]
    return np.reshape(frames, (-1, extractor.dim))


def sound_of(samples):
    noise = np.random.default_rng(samples).normal(50, 1000, samples)
    return np.float32(noise * (np.arange(samples) % 9000 < 7000))


@pytest.mark.parametrize(("kind", "options"), CASES)
def test_the_features_are_the_librarys_at_any_length(kind, options, tmp_path):
    config = config_of(kind, options, tmp_path)
    for samples in (0, 79, 81, 399, 400, 20_719, 20_880, 20_881, 200_000):
        ours = compute_features([sound_of(samples)], config)
        theirs = by_the_library(kind, options, sound_of(samples))
        assert ours.shape == theirs.shape
        np.testing.assert_allclose(ours, theirs, atol=5e-3)


@pytest.mark.parametrize("snips", [True, False])
def test_how_the_samples_are_cut_changes_no_bit(snips, tmp_path):
    config, sound = config_of("mfcc", {"snip-edges": snips}, tmp_path), sound_of(100_000)
    pieces = np.split(sound, [1, 300, 300, 20_880, 21_000, 77_777])
    assert np.array_equal(compute_features(pieces, config), compute_features([sound], config))
