"""Right transcripts of speech that the model fits badly, and sounds that have no pronunciation."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly
from support import DATA, demo_speech, table

from kaldi_noisecomp import align_data_dir, read_model
from kaldi_noisecomp.alignment.recordings import Recording, Segment, overlaps_of
from kaldi_noisecomp.alignment.search.open_search.gains import best_in_turn
from kaldi_noisecomp.decoding.search.path import UnscoredFrames
from kaldi_noisecomp.decoding.search.scoring_kernel import Mixture
from kaldi_noisecomp.model.directory.silence import find_silence_phones
from kaldi_noisecomp.model.gaussians.likelihoods import (
    PdfLikelihoods,
    frame_likelihoods,
    likelihood_rows,
)
from kaldi_noisecomp.model.gaussians.sketch import halves, merged

LANG, MODEL = "aligning/lang", "aligning/tri"
TEXT = table(DATA / "text")
# The fixture's lexicon lacks NINE.
SPEECH = {key: samples for key, samples in demo_speech().items() if "NINE" not in TEXT[key]}
SOUNDS, LINES = list(SPEECH.values()), [TEXT[key] for key in SPEECH]


def write_takes(folder, sounds, lines):
    Path(folder).mkdir()
    for number, (sound, line) in enumerate(zip(sounds, lines, strict=True)):
        soundfile.write(f"{folder}/take{number}.wav", sound, 8000)
        Path(folder, f"take{number}.lab").write_text(line)
    return folder


def in_a_strange_voice(sound):
    return resample_poly(sound / 32768 if sound.dtype.kind == "i" else sound, 3, 4)


def statuses(alignment):
    return {word.status for words in alignment.words.values() for word in words}


@pytest.mark.parametrize("fmllr", ["auto", "false"])
def test_a_strange_voice_loses_no_words(fmllr, recipe):
    data = write_takes("data", map(in_a_strange_voice, SOUNDS), LINES)
    found = align_data_dir(MODEL, data, lang=LANG, fmllr=fmllr)
    assert statuses(found) == {"spoken"} and not found.differences


def test_in_a_strange_voice_only_the_wrong_transcript_is_refused(recipe):
    lines = [" ".join(LINES[2:4]), *LINES[2:]]
    sounds = [np.concatenate(SOUNDS[:2]), *SOUNDS[2:]]
    data = write_takes("data", map(in_a_strange_voice, sounds), lines)
    assert align_data_dir(MODEL, data, lang=LANG).wrong_transcripts == ["take0"]


def test_two_words_that_are_not_heard_are_not_spread_over_a_long_talk(recipe):
    talk = np.concatenate(SOUNDS)
    data = write_takes("data", [talk, talk[::-1]], [" ".join(LINES), "SEVEN ZERO"])
    assert align_data_dir(MODEL, data, lang=LANG).wrong_transcripts == ["take1"]


@pytest.mark.parametrize("token", ["5551234", "[laughter]", "Llanfairpwll"])
def test_an_unknown_word_takes_all_of_its_sound(token, recipe):
    sounds = [np.concatenate(SOUNDS)]
    known = align_data_dir(MODEL, write_takes("known", sounds, [" ".join(LINES)]), lang=LANG)
    words, said = " ".join(LINES).split(), known.words["take0"]
    data = write_takes("data", sounds, [" ".join([*words[:8], token, *words[20:]])])
    found = align_data_dir(MODEL, data, lang=LANG)
    before, unknown, after = found.words["take0"][7:10]
    assert unknown.status == "unknown" and not found.differences
    assert (unknown.start, unknown.end) == pytest.approx((said[8].start, said[19].end), abs=0.15)
    assert min(before.confidence, after.confidence) > 0.9


def test_fmllr_is_the_default_and_only_true_writes_it(recipe, cli):
    def outputs(*options):
        said = cli("align", *options, "noisy", LANG, MODEL, "out").err
        found = Path("out/words.ctm").read_text(), Path("out/trans.1").exists(), "no fMLLR" in said
        shutil.rmtree("out")
        return found

    plain, auto = outputs("--fmllr", "false"), outputs()
    assert auto[0] != plain[0] and auto[1:] == plain[1:] == (False, False)
    assert outputs("--fmllr", "auto", "--min-count", 1e6) == plain
    assert outputs("--min-count", 1e6, "--fmllr") == (plain[0], True, True)
    assert outputs("--method", "none") == outputs("--method", "none", "--fmllr", "false")


def test_turns_overlap_only_between_speakers_on_one_channel():
    segments = [
        Segment(0, "a", "ann", "1", 5),
        Segment(1, "own", "ann", "1", 2),
        Segment(3, "b", "ben", "1", 0),
        Segment(4, "apart", "carl", "2", 9),
        Segment(8, "c", "ann", "1", 9),
    ]
    found = overlaps_of([Recording("talk", "talk", segments, 10, Path("talk.TextGrid"))])
    assert found == {"a": [(3, 5)], "b": [(0, 2), (5, 6)], "c": [(0, 1)]}


def test_spoken_noise_is_known_by_its_name(tmp_path):
    (tmp_path / "phones.txt").write_text("<eps> 0\nsil 1\nspn 2\nSPN_B 3\nspa 4\n")
    assert find_silence_phones(tmp_path, "", None) == ((1, 2, 3), (1,))


def test_a_sketch_keeps_each_pdfs_mean_and_variance(recipe):
    def moments(model):
        shares, starts = model.mixture_shares[:, None], model.pdf_offsets[:-1]
        powers = (model.means, model.variances + model.means**2)
        return np.hstack([np.add.reduceat(shares * power, starts) for power in powers])

    model = read_model(f"{MODEL}/final.mdl")
    is_kept = np.arange(model.num_pdfs) == model.pdf_sizes.argmax()
    sketch = merged(model, halves(model, is_kept))
    assert sketch.pdf_sizes[~is_kept].max() == 2 < sketch.pdf_sizes.max() == model.pdf_sizes.max()
    np.testing.assert_allclose(moments(sketch), moments(model), rtol=1e-3, atol=1e-3)


def test_the_mixture_of_all_pdfs_is_numpys(recipe):
    model, random = read_model(f"{MODEL}/final.mdl"), np.random.default_rng(0)
    rows = likelihood_rows(model.weights, model.means, model.variances)
    frames = model.means[random.integers(len(rows), size=70)]
    priors = np.float32(random.dirichlet(np.ones(model.num_pdfs)))
    expected = frame_likelihoods(PdfLikelihoods(rows, model.pdf_offsets).compute(frames), priors)
    found = Mixture(priors).likelihoods(UnscoredFrames(frames, rows, model.pdf_offsets))
    assert found == pytest.approx(expected, 1e-4)


def test_the_best_path_in_turn_is_that_of_trying_all():
    gains = np.random.default_rng(0).normal(size=(3, 8))
    sums = (
        gains[0, :first].sum() + gains[1, first:second].sum() + gains[2, second:].sum()
        for first in range(1, 7)
        for second in range(first + 1, 8)
    )
    assert best_in_turn(gains) == pytest.approx(max(sums))
