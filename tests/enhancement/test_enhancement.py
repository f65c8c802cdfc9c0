"""Cleaning arrays of audio."""

import sys

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, correlate, resample_poly, sosfilt
from support import demo_speech

from kaldi_noisecomp import NoiseCompError, enhance_audio
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.enhancement.dereverberation import correlations
from kaldi_noisecomp.enhancement.dereverberation.wpe import predict_and_subtract
from kaldi_noisecomp.enhancement.enhancer import choose_treatment
from kaldi_noisecomp.enhancement.options import EnhanceOptions
from kaldi_noisecomp.enhancement.pieces import Turn, cut, whole_turns
from kaldi_noisecomp.enhancement.spectra import Spectra
from kaldi_noisecomp.experiments.room_simulation import in_room, simulated_room

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module")
def dry():
    return np.concatenate(list(demo_speech("rms", 8).values())) / 2


def hiss(like, snr):
    return np.random.default_rng(0).standard_normal(like.shape) * like.std() / 10 ** (snr / 20)


def decibels(signal, reference):
    """Of the part that is `reference`, over the rest."""
    wanted = reference * (signal @ reference) / (reference @ reference)
    return 10 * np.log10((wanted @ wanted) / np.square(signal - wanted).sum())


def verdict(samples):
    return choose_treatment([(8000, np.float32(32768 * samples))], EnhanceOptions())


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
@pytest.mark.parametrize("length", [1, 300, 5001])
def test_spectra_give_back_the_samples(rate, length):
    samples, spectra = np.random.default_rng(0).standard_normal(length), Spectra(rate)
    assert spectra.synthesise(spectra.analyse(samples), length) == pytest.approx(samples, abs=1e-4)


def test_prediction_undoes_an_echo_of_the_spectra():
    random, spectra = np.random.default_rng(0), Spectra(1000)
    shape = (3000, len(spectra.hertz))
    early = np.exp(random.normal(0, 1.5, (3000, 1))) * (random.normal(size=(*shape, 2)) @ [1, 1j])
    heard = early.copy()
    for frame in range(5, len(heard)):
        heard[frame] += 0.6j * heard[frame - 3] + 0.3 * heard[frame - 5]
    (found,) = predict_and_subtract([heard[None].astype(np.complex64)], spectra, 0.3)
    assert np.linalg.norm(found - early) < 0.03 * np.linalg.norm(heard - early)


def slow_prediction(pieces, taps):
    """WPE as its paper has it, in float64 and bin by bin. Pieces are (channels, frames, bins)."""
    reach = taps + tuned.DELAY - 1
    line = np.concatenate([np.pad(x, [(0, 0), (reach, 0), (0, 0)]) for x in pieces], 1, dtype="c16")
    present = line[0, reach:]
    delayed = [line[:, reach - lag : -lag] for lag in range(tuned.DELAY, reach + 1)]
    errors = present.copy()
    for _ in range(tuned.ROUNDS):
        powers = uniform_filter1d(np.abs(errors) ** 2, tuned.SMOOTHED_BINS, axis=1)
        for index, (heard, power) in enumerate(zip(present.T, powers.T, strict=True)):
            past = np.concatenate([one[..., index] for one in delayed])
            weighted = past * (heard != 0) / (power + tuned.POWER_FLOOR * power.mean())
            covariance = weighted @ past.conj().T
            covariance += tuned.LOADING * covariance.diagonal().mean() * np.eye(len(past))
            weights = np.linalg.solve(covariance, weighted @ heard.conj())
            errors[:, index] = heard - weights.conj() @ past
    return errors[present[:, 0] != 0]


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("least_products", [0, np.inf], ids=["compiled", "numpy"])
def test_prediction_is_the_papers(channels, least_products, monkeypatch, caplog):
    monkeypatch.setattr(correlations, "_PRODUCTS_THAT_REPAY_NUMBA", least_products)
    random, spectra = np.random.default_rng(0), Spectra(2200)  # 73 bins, so the lanes are not full
    sounds = random.normal(size=(channels, 6600)) * np.repeat(random.lognormal(size=30), 220)
    heard = np.stack([in_room(x, simulated_room(0.3, 2200, n)) for n, x in enumerate(sounds)])
    pieces = [spectra.analyse(piece) for piece in np.split(heard, [4000], axis=1)]
    taps = sum(piece.shape[1] for piece in pieces) // tuned.FRAMES_PER_INPUT // channels
    found = np.concatenate(predict_and_subtract(pieces, spectra, 0.3))
    assert np.linalg.norm(found - slow_prediction(pieces, taps)) < 1e-3 * np.linalg.norm(found)
    assert "Numba" not in caplog.text


def test_without_numba_prediction_falls_back_to_numpy(monkeypatch, caplog):
    monkeypatch.setitem(
        sys.modules, "kaldi_noisecomp.enhancement.dereverberation.correlation_kernel", None
    )
    uncached = correlations._compiled_or_plain.__wrapped__
    monkeypatch.setattr(correlations, "_compiled_or_plain", uncached)
    assert correlations.correlator_for(10**12) is correlations.correlations
    assert "Using the slower NumPy code" in caplog.text


def test_auto_tells_rooms_and_noise_apart(dry):
    assert verdict(dry)[1:3] == (False, False) and verdict(dry + hiss(dry, 5))[1:3] == (False, True)
    for seconds in (0.4, 0.8):
        found = verdict(in_room(dry, simulated_room(seconds, 8000, 1)))
        assert found[1:3] == (True, False)
        assert found.acoustics.reverberation_time == pytest.approx(seconds, rel=0.4)


def test_music_counts_as_noise_though_each_band_is_quiet_at_times(dry):
    times = np.arange(len(dry)) / 8000
    hertz = np.array([400, 750, 1200, 1900, 2800])[(4 * times).astype(int) % 5]
    assert verdict(dry + dry.std() / 2 * np.sin(2 * np.pi * hertz * times)).denoise


def test_a_room_is_reduced_and_a_second_channel_helps(dry):
    rooms = [simulated_room(0.6, 8000, seed) for seed in (1, 2)]
    heard, early = np.stack([in_room(dry, room) for room in rooms], 1), in_room(dry, rooms[0][:400])
    one, two = (enhance_audio(own, 8000, denoise=False) for own in (heard[:, 0], heard))
    before, with_one, with_two = (decibels(own, early) for own in (heard[:, 0], one, two))
    assert before + 1 < with_one < with_two - 1


@pytest.mark.parametrize("rate", [8000, 44100])
def test_noise_is_reduced_with_no_delay(rate, dry):
    clean = resample_poly(dry[:40000], rate, 8000)
    noisy = clean + resample_poly(hiss(dry[:40000], 0), rate, 8000)
    cleaned = enhance_audio(noisy, rate, mix_back=0)
    assert cleaned.shape == noisy.shape and decibels(cleaned, clean) > decibels(noisy, clean) + 4
    lag = (correlate(cleaned, clean).argmax() - len(clean) + 1) / rate
    assert abs(lag) < 1e-4  # the phase of the denoiser's filter against DC


def test_what_needs_nothing_is_unchanged_across_pieces(dry):
    samples = np.tile(np.int16(32767 * dry), 4)
    assert len(cut(0, len(samples), len(samples), 8000)) > 2
    assert np.array_equal(enhance_audio(samples, 8000), samples)


def test_silence_stays_and_nothing_clips(dry):
    loud = np.clip(30 * dry[:30000], -1, 1)
    loud[10000:14000] = 0
    given = [loud, np.zeros(500), np.zeros(0), loud[5000:5001]]
    cleaned = enhance_audio(given, 8000, denoise=True, dereverb=True)
    assert list(map(len, cleaned)) == list(map(len, given))
    assert not cleaned[0][10000:14000].any() and not cleaned[1].any()
    assert np.abs(cleaned[0]).max() > 0.5 and (np.abs(cleaned[0]) >= 32767 / 32768).sum() == 0


def test_turns_cover_the_recording():
    segments = [Turn(10, 50, "a"), Turn(20, 30, "b"), Turn(70, 80, "b"), Turn(76, 90, "a")]
    assert whole_turns(segments, 99) == [(0, 60, "a"), (60, 78, "b"), (78, 99, "a")]


@pytest.mark.parametrize(
    ("audio", "rate", "cause"),
    [
        (np.full(99, np.nan), 8000, "NaN"),
        (np.full(99, 3000.0), 8000, "outside -1 to 1"),
        (np.zeros((2, 9999)), 8000, "shape"),
        (np.zeros(99, np.uint8), 8000, "no known scale"),
        (np.zeros(99), 16, "sample rate"),
    ],
)
def test_bad_arrays(audio, rate, cause):
    with pytest.raises(NoiseCompError, match=cause):
        enhance_audio(audio, rate)


def test_a_slight_noise_stays_where_the_denoiser_would_cut_the_speech(dry):
    thin = sosfilt(butter(4, 800, "high", fs=8000, output="sos"), dry)
    usual, spared = verdict(dry + hiss(dry, 25)), verdict(thin + hiss(thin, 31))
    assert usual.denoise and not spared.denoise
    assert str(spared).endswith("the denoiser would cut the speech; left as it is")
    assert verdict(thin + hiss(thin, 5)).denoise
    asked = choose_treatment([(8000, 32768 * (thin + hiss(thin, 31)))], EnhanceOptions("true"))
    assert asked.denoise and not asked.denoiser_cuts_speech
