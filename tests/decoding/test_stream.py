"""Live streams, through the Python API and `decode --live`."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly
from support import (
    ADAPTING,
    CONFIG,
    DELTAS,
    FIXTURES,
    SAT,
    changing,
    demo_speech,
    noise,
    rows,
    table,
    word_error_rate,
    write_audio_dir,
)

from kaldi_noisecomp import LiveRecogniser, NoiseCompError, Stream
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.methods.registry import METHODS
from kaldi_noisecomp.decoding.live.scorer import Scorer
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.experiments.demo.experiment import DATA
from kaldi_noisecomp.io.audio.samples import resample_as_kaldi
from kaldi_noisecomp.model.features.live import LiveResampler

RATE, PAUSE = 8000, 9600
LIVE = ("decode", "--live", "true", "--model-dir", "tri1", "graph")


@cache
def recogniser(model=DELTAS, **options):
    return LiveRecogniser(model, mfcc_config=CONFIG, **options)


def talk(count=4, speaker="m3", snr=12):
    """Lines with pauses after them in steady noise, and the words of each."""
    speech, text = demo_speech(speaker, count), table(DATA / "text")
    clean = np.concatenate([np.pad(line, (0, PAUSE)) for line in speech.values()])
    level = np.concatenate(list(speech.values())).std() * 10 ** (-snr / 20)
    return 0.5 * (clean + noise(len(clean), level, 1, 0.7)), [text[key].split() for key in speech]


def heard(stream, samples):
    return [*stream.accept_audio(samples), *stream.finish()]


def finals(results):
    return [result for result in results if result.is_final and result.words]


def error_rate(results, lines):
    found = [word.word for result in finals(results) for word in result.words]
    return compute_wer({"": [word for line in lines for word in line]}, {"": found}, ()).rate


def pieces(values, seed):
    cuts = np.random.default_rng(seed).integers(len(values), size=60)
    return np.split(values, np.sort([*cuts, *cuts[:20] + 1, *cuts[:3]]))


def test_utterances_are_found_in_noise():
    samples, lines = talk(5)
    results = heard(Stream(recogniser()), samples)
    assert len(finals(results)) == len(lines) and error_rate(results, lines) <= 10
    words = [word for result in finals(results) for word in result.words]
    edges = [time for word in words for time in (word.start, word.end)]
    assert edges == sorted(edges) and edges[-1] < (len(samples) - PAUSE) / RATE + 0.1
    assert edges[-1] > (len(samples) - PAUSE) / RATE - 0.8
    assert all(0 <= word.conf <= 1 for word in words)
    partials = [result for result in results if not result.is_final]
    assert len(partials) >= len(words) / 2
    assert all(word.conf is None for result in partials for word in result.words)


@pytest.mark.parametrize(("model", "rate"), [(DELTAS, RATE), (SAT, 22050)])
def test_how_audio_is_cut_changes_nothing(model, rate):
    samples = resample_poly(talk(7)[0], rate, RATE)
    samples = (samples * 32767).astype(np.int16)
    shared = recogniser(model, min_count=100)
    whole = heard(Stream(shared, rate), samples)
    as_bytes = [part.tobytes() for part in pieces(samples.view(np.uint8), 1)]
    for chunks in (pieces(samples, 0), as_bytes):
        stream = Stream(shared, rate)
        assert [
            one for part in chunks for one in stream.accept_audio(part)
        ] + stream.finish() == whole
    assert stream._stream.listener._fmllr.transform is not None and len(finals(whole)) == 7


def test_how_features_are_cut_changes_nothing(speech):
    frames, whole, cut = np.concatenate(speech[:5]), Stream(recogniser()), Stream(recogniser())
    expected = whole.accept_features(frames) + whole.finish()
    assert [
        one for part in pieces(frames, 2) for one in cut.accept_features(part)
    ] + cut.finish() == expected
    assert finals(expected)


@pytest.mark.parametrize(
    ("model", "rate", "method"),
    [(DELTAS, RATE, "vts"), (SAT, 16000, "vts"), (DELTAS, RATE, "none")],
)
def test_no_score_depends_on_sound_more_than_300_ms_later(model, rate, method, monkeypatch):
    def scores(samples):
        seen.clear()
        heard(Stream(recogniser(model, method=method), rate), samples)
        return np.concatenate(seen)

    def spy(*arguments):
        seen.append((scored := real(*arguments)).scores)
        return scored

    seen, real = [], Scorer.scored
    monkeypatch.setattr(Scorer, "scored", spy)
    samples = resample_poly(talk(2)[0], rate, RATE)
    usual = scores(samples)
    for ms in (301, 381, 1021, 3501):  # just over 300 ms after the start of a step
        start = ms * rate // 1000
        changed = scores(np.concatenate([samples[:start], noise(rate // 2, 0.2, ms)]))
        safe = (ms - 300) // 10 + 1
        np.testing.assert_array_equal(changed[:safe], usual[:safe])
        assert not np.array_equal(changed[: safe + 30], usual[: safe + 30])


@pytest.mark.quick
@pytest.mark.parametrize(("rate", "wanted"), [(44100, 16000), (8000, 16000), (48000, 8000)])
def test_live_resampling_is_kaldis(rate, wanted):
    samples, resampler = noise(5001, 1000, 0).astype(np.float32), LiveResampler(rate, wanted)
    ours = np.concatenate([*map(resampler.add, pieces(samples, 0)), resampler.rest()])
    np.testing.assert_allclose(ours, resample_as_kaldi(samples, rate, wanted), atol=0.01)


def test_changing_noise_is_followed(recipe, cli):
    data = write_audio_dir(recipe / "changing", changing(demo_speech(count=12)))
    rates = []
    for options in ([], ["--track-noise", "false"], ["--method", "none"]):
        cli(*LIVE, data, "out", *options)
        rates.append(word_error_rate("out"))
    assert rates[0] < 15 and rates[0] < 0.7 * min(rates[1:])


@pytest.mark.parametrize(
    "options",
    [
        *(f"--method {method}" for method in ADAPTING),
        "--noise-from first",
        "--noise-from first --refine-iters 0 --channel level --method pmc-lognormal",
        "--channel iterative",
        "--model-dir sat",
    ],
)
def test_every_method_works_live(options, recipe, cli):
    for name in ("feats.scp", "utt2spk", "text"):
        Path("noisy", name).write_text(
            "".join(Path("noisy", name).read_text().splitlines(True)[:5])
        )
    Path("noisy/spk2utt").unlink()
    words = options.split()
    if words[0] == "--method" and METHODS[words[1]].needs_training_frames:
        words += ["--train-data", "train"]
    graph = "sat/graph" if "sat" in words else "graph"
    cli(*LIVE[:-1], graph, "noisy", "out", *words)
    cli(*LIVE, "noisy", "plain", "--method", "none")
    assert word_error_rate("out") < word_error_rate("plain")
    assert len(rows("out/words.ctm")) == sum(len(row) - 1 for row in rows("out/hyp.txt"))


@pytest.mark.parametrize(
    "option",
    [
        "--rooms true",
        "--enhance true",
        "--mllr true",
        "--per utterance",
        "--search library",
        "--environments x",
    ],
)
def test_what_cannot_work_live_is_named(option, recipe, cli):
    assert f"{option} cannot work live" in cli.refuses(*LIVE, "noisy", "out", *option.split())
    assert not Path("out").exists()


def test_features_that_need_the_future_are_named(tmp_path):
    (tmp_path / "mfcc.conf").write_text(CONFIG.read_text() + "--subtract-mean=true\n")
    with pytest.raises(NoiseCompError, match="--subtract-mean, which cannot work live"):
        Stream(LiveRecogniser(DELTAS, mfcc_config=tmp_path / "mfcc.conf")).accept_audio(b"00")


def test_a_saved_speaker_goes_on_as_the_stream_would(tmp_path, speech):
    def go_on(stream):
        results = [stream.accept_features(frames) + stream.finish() for frames in speech[8:11]]
        return [
            (word.word, word.conf) for some in results for one in finals(some) for word in one.words
        ]

    first = Stream(recogniser(SAT))
    for frames in speech[:8]:
        first.accept_features(frames), first.finish()
    first.save(tmp_path / "ann")
    later = go_on(Stream(recogniser(SAT), speaker=tmp_path / "ann"))
    assert later == go_on(first) != go_on(Stream(recogniser(SAT)))


def test_a_speaker_of_version_1_opens():
    samples, lines = talk(1)
    stream = Stream(recogniser(), speaker=FIXTURES / "released/speaker.npz")
    assert stream._stream.listener._fmllr.transform is not None
    assert error_rate(heard(stream, samples), lines) == 0


def test_bad_speaker_files_are_refused_and_kept(tmp_path):
    saved, other = tmp_path / "ann", tmp_path / "notes"
    shutil.copy(FIXTURES / "released/speaker.npz", saved)
    other.write_text("mine")
    with pytest.raises(NoiseCompError, match="is not a speaker"):
        Stream(recogniser()).save(other)
    assert other.read_text() == "mine"
    with pytest.raises(NoiseCompError, match="another model"):
        Stream(recogniser(SAT), speaker=saved)
    with pytest.raises(NoiseCompError, match="another method"):
        Stream(recogniser(method="none"), speaker=saved)
    arrays = dict(np.load(saved))
    for change, message in [
        ({"version": 2}, "Upgrade"),
        ({"frames": arrays["frames"][:, :1, :2]}, "is damaged"),
        ({"normalisation": arrays["normalisation"] * np.nan}, "is damaged"),
    ]:
        np.savez(tmp_path / "bad.npz", **arrays | change)
        with pytest.raises(NoiseCompError, match=message):
            Stream(recogniser(), speaker=tmp_path / "bad.npz")
    saved.write_bytes(saved.read_bytes()[:5000])
    with pytest.raises(NoiseCompError, match="is not a speaker"):
        Stream(recogniser(), speaker=saved)


def test_streams_share_a_recogniser_across_threads():
    sounds = [talk(2, speaker)[0] for speaker in ("m3", "f3", "m7")]
    alone = [heard(Stream(recogniser()), samples) for samples in sounds]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda samples: heard(Stream(recogniser()), samples), sounds)) == alone


def test_noise_and_zeros_give_no_words_and_do_no_harm():
    samples, lines = talk(3)
    lead = noise(20 * RATE, samples[-PAUSE:].std(), 2, 0.7)
    stream = Stream(recogniser())
    assert not finals(stream.accept_audio(np.concatenate([np.zeros(2 * RATE), lead])))
    assert stream.noise_db == pytest.approx(20 * np.log10(lead.std()), abs=3)
    results = heard(stream, np.concatenate([samples, np.zeros(3 * RATE), samples]))
    assert error_rate(results, lines * 2) <= 10


def test_a_change_of_gain_is_learnt():
    (samples, lines), stream = talk(8), Stream(recogniser())
    stream.accept_audio(samples / 20)
    stream.accept_audio(samples[: 20 * RATE]), stream.finish()
    assert stream._stream.listener.follower.restarts >= 1
    assert error_rate(heard(stream, samples), lines) <= 10


def test_clipping_is_told_once(caplog):
    samples, lines = talk(3, snr=30)
    stream = Stream(recogniser())
    results = [
        one for part in pieces((8 * samples).clip(-1, 1), 0) for one in stream.accept_audio(part)
    ]
    assert caplog.text.count("clipped") == 1 and error_rate(results + stream.finish(), lines) <= 25


def test_speech_without_pauses_is_cut_and_memory_is_bounded():
    speech, text = demo_speech(count=18), table(DATA / "text")
    samples = np.concatenate(list(speech.values()))
    stream = Stream(recogniser(end_pause=30, longest_utterance=4))
    results = heard(stream, 0.5 * samples + noise(len(samples), samples.std() / 20, 0))
    assert all(one.words[-1].end - one.words[0].start <= 8.1 for one in finals(results))
    assert error_rate(results, [text[key].split() for key in speech]) <= 5
    kept = len(stream._stream.listener.follower.memory.tags)
    assert kept < tuned.MEMORY_FRAMES + 3 * tuned.MOST_WAIT < len(samples) / 80


def test_bad_input_leaves_the_stream_usable(speech):
    stream = Stream(recogniser())
    assert [(one.text, one.is_final) for one in stream.finish()] == [("", True)]
    for bad in (np.full(9, np.nan), np.full(9, 3000.0), np.zeros((2, 3, 4))):
        with pytest.raises(NoiseCompError):
            stream.accept_audio(bad)
    with pytest.raises(NoiseCompError, match="dimensions"):
        stream.accept_features(np.zeros((5, 39)))
    stream.accept_audio(np.zeros(10))
    with pytest.raises(NoiseCompError, match="finish"):
        stream.accept_features(speech[0])
    stream.finish()
    assert finals(stream.accept_features(speech[0]) + stream.finish())
