"""What `align` makes of transcripts that differ from the speech, and how it says so."""

import csv
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, demo_speech, table, tiers

from kaldi_noisecomp import NoiseCompError, align_data_dir, read_model
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.io.kaldi.tree import read_tree

LANG, LEXICON, MODEL = "aligning/lang", "aligning/lexiconp.txt", "aligning/tri"
TEXT = table(DATA / "text")
# The fixture's lexicon lacks NINE.
SPEECH = {key: samples for key, samples in demo_speech().items() if "NINE" not in TEXT[key]}
LINES = [TEXT[key] for key in SPEECH]
STARTS = np.cumsum([0, *map(len, SPEECH.values())]) / 8000
EXTRA = "SEVEN ZERO SEVEN THREE SEVEN"


def write_talk(folder, lines, before=()):
    Path(folder).mkdir(exist_ok=True)
    soundfile.write(f"{folder}/talk.wav", np.concatenate([before, *SPEECH.values()]), 8000)
    Path(folder, "talk.lab").write_text("\n".join(lines))
    return folder


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def times(alignment):
    return np.array([word[1:] for word in alignment.utterances["talk"].words])


@pytest.fixture
def exact(recipe):
    return align_data_dir(MODEL, write_talk("exact", LINES), "exact_out", lang=LANG)


def test_a_right_transcript_has_no_differences(exact):
    assert not exact.differences and rows("exact_out/differences.csv") == []
    assert list(tiers("exact_out/talk.TextGrid")) == ["words", "phones"]
    assert {word.status for word in exact.words["talk"]} == {"spoken"}
    for line, start, end in zip(exact.lines["talk"], STARTS, STARTS[1:], strict=False):
        assert start < line.start < line.end < end and line.text == LINES[line.line - 1]


@pytest.mark.parametrize("lang", [LANG, LEXICON])
def test_a_line_left_out_and_one_put_in(lang, exact, cli):
    write_talk("data", [*LINES[:2], *LINES[3:5], EXTRA, "", *LINES[5:]])
    said = cli("align", "data", lang, MODEL, "out").err
    assert "5 unspoken words and 1 untranscribed stretches" in said.splitlines()[-1]

    kept = np.delete(times(exact), range(14, 21), axis=0)
    ctm = np.loadtxt("out/words.ctm", usecols=(2, 3))
    assert ctm.cumsum(axis=1) == pytest.approx(kept, abs=0.06)
    words = rows("out/words.csv")
    unspoken = [(w["word"], w["start"], w["line"]) for w in words if w["status"] == "unspoken"]
    assert unspoken == [(word, "", "5") for word in EXTRA.split()] and len(words) == len(kept) + 5
    lines = {line["line"]: line["status"] for line in rows("out/lines.csv")}
    assert (lines["4"], lines["5"], lines["7"], "6" in lines) == ("spoken", "unspoken", "spoken", 0)

    sound, skip = rows("out/differences.csv")
    missing = exact.lines["talk"][2]
    assert (sound["kind"], sound["position"], sound["line"]) == ("untranscribed", "14", "3")
    assert [float(sound["start"]), float(sound["end"])] == pytest.approx(missing[3:5], abs=0.25)
    assert (skip["kind"], skip["words"], skip["position"]) == ("unspoken", EXTRA, "28")
    assert float(skip["start"]) < STARTS[5] < float(skip["end"])
    marks = [mark.label for mark in tiers("out/talk.TextGrid")["differences"]]
    assert marks == ["untranscribed", f"unspoken: {EXTRA}"]
    in_python = align_data_dir(MODEL, "data", lang=lang).differences["talk"]
    assert [(one.kind, one.start) for one in in_python] == [
        (row["kind"], float(row["start"])) for row in (sound, skip)
    ]


def test_differences_at_both_ends(exact):
    voice = np.concatenate(list(demo_speech("f3", 2).values()))[::-1]  # in which no word is said
    found = align_data_dir(MODEL, write_talk("data", [*LINES, EXTRA], voice), "out", lang=LANG)
    assert times(found) - len(voice) / 8000 == pytest.approx(times(exact), abs=0.2)
    assert [one.kind for one in found.differences["talk"]] == ["untranscribed", "unspoken"]
    assert len(tiers("out/talk.TextGrid")["differences"]) == 2


def test_the_transition_ids_are_those_of_the_phones_that_were_found(recipe):
    lines = [EXTRA, *LINES[:2], *LINES[3:]]
    lines[4] = lines[4].replace(" ", f" {EXTRA} ", 1)
    found = align_data_dir(MODEL, write_talk("data", lines), "out", lang=LANG)
    ((_, ids),) = read_alignments("ark:out/ali.1.gz")
    transitions, tree = read_model(f"{MODEL}/final.mdl").transitions, read_tree(Path(MODEL, "tree"))
    onward = ids[~transitions.is_self_loop[ids]]
    lasts = np.flatnonzero(transitions.ends_phone[onward])
    phones = [0, *transitions.phones[onward[lasts]].tolist(), 0]
    for place, (first, stop) in enumerate(pairwise([0, *(lasts + 1)])):
        context = phones[place : place + 3]
        assert set(transitions.phones[onward[first:stop]]) == {context[1]}
        assert set(transitions.pdfs[onward[first:stop]]) <= {tree.pdf(context, n) for n in range(5)}
    spoken = found.utterances["talk"].phones
    assert len(spoken) == len(lasts) and "SPN" in {phone.label for phone in spoken}
    assert spoken[0].start == 0 and spoken[-1].end == len(ids) / 100
    assert all(a.end == b.start and a.end - a.start > 0.008 for a, b in pairwise(spoken))


def test_another_recordings_transcript_is_reported(recipe, cli):
    write_talk("data", LINES)
    soundfile.write("data/other.wav", np.concatenate(list(SPEECH.values())[:2]), 8000)
    Path("data/other.lab").write_text(f"{EXTRA} {EXTRA}")
    said = cli("align", "data", LANG, MODEL, "out").err
    assert "failed for 1 (1 with another recording's transcript)" in said
    assert "another recording" in table("out/failed.txt")["other"]
    assert [w["status"] for w in rows("out/words.csv") if w["recording"] == "other"] == [
        "failed"
    ] * 10
    assert align_data_dir(MODEL, "data", lang=LANG).wrong_transcripts == ["other"]
    assert not align_data_dir(MODEL, "data", lang=LANG, kaldi_graph=True).failed


def test_one_short_word_is_aligned_even_if_it_fits_badly(exact, cli):
    end = int(8000 * times(exact)[0, 1])
    write_talk("data", LINES)
    soundfile.write("data/word.wav", next(iter(SPEECH.values()))[: 2 * end][::-1], 8000)
    Path("data/word.lab").write_text("SEVEN")
    assert "poorly (see utt2fit): word" in cli("align", "data", LANG, MODEL, "out").err
    (word,) = (row for row in rows("out/words.csv") if row["recording"] == "word")
    assert word["status"] == "spoken" and float(word["confidence"]) < 0.5


def test_in_babble_a_loose_transcript_is_searched_again(recipe, monkeypatch):
    def invented():
        words = align_data_dir(MODEL, "data", lang=LANG).words["talk"]
        return sum(word.status == "spoken" for word in words if word.line % 2 == 0)

    write_talk("data", [text for line in LINES for text in (line, "SEVEN ZERO")])
    speech = soundfile.read("data/talk.wav")[0]
    voices = [np.concatenate(list(demo_speech(name).values())) for name in ("f3", "m7", "rms")]
    babble = sum(np.resize(np.roll(v, 9999 * n)[::-1], len(speech)) for v in voices for n in (1, 2))
    soundfile.write("data/talk.wav", speech + babble * speech.std() / babble.std() / 4, 8000)
    freely = invented()
    monkeypatch.setattr("kaldi_noisecomp.base.constants.alignment.LEAST_UNSPOKEN_WORDS", 1000)
    assert freely < invented()


def test_a_part_of_the_transcript_or_of_the_recording_is_not_anothers(recipe):
    excerpt = align_data_dir(MODEL, write_talk("excerpt", LINES[3:4]), lang=LANG)
    assert STARTS[3] < times(excerpt).min() < times(excerpt).max() < STARTS[4]
    book = align_data_dir(MODEL, write_talk("book", [*LINES, *[EXTRA] * 60]), lang=LANG)
    assert len(times(book)) == 7 * len(LINES)


def test_a_wrong_word_is_the_least_confident(exact):
    words = " ".join(LINES).split()
    places = [3, 17, 30]
    for place in places:
        words[place] = "TWO" if words[place] != "TWO" else "SIX"
    found = align_data_dir(MODEL, write_talk("data", words), lang=LANG).words["talk"]
    assert sorted(np.argsort([word.confidence for word in found])[:3]) == places
    assert np.median([word.confidence for word in exact.words["talk"]]) > 0.95


def test_noise_makes_boundaries_uncertain_and_brings_a_hint(exact, cli):
    def uncertainty(out):
        return np.mean([float(word["end_uncertainty_ms"]) for word in rows(f"{out}/words.csv")])

    cli("add-noise", "--noise", "pink", "--snr", 0, "exact", "pink")
    assert "; --enhance true would" in cli("align", "pink", LANG, MODEL, "out").err
    assert uncertainty("out") > 1.3 * uncertainty("exact_out")
    said = cli("align", "--fmllr", "false", "pink", LANG, MODEL, "out").err
    assert "; --fmllr --enhance true would" in said


def test_one_option_chooses_the_graph(recipe, cli):
    def unspoken(*options):
        cli("align", *options, "data", LANG, MODEL, "out")
        return sum(word["status"] == "unspoken" for word in rows("out/words.csv"))

    write_talk("data", [*LINES[:3], "SEVEN ZERO", *LINES[3:]])
    assert unspoken() == unspoken("--method", "none", "--kaldi-graph", "false") == 2
    assert unspoken("--method", "none") == unspoken("--kaldi-graph", "true") == 0
    assert {word["confidence"] for word in rows("out/words.csv")} == {""}
    assert "--beam: without effect" in cli("align", "--beam", 20, "data", LANG, MODEL, "out").err


@pytest.mark.parametrize(
    "options", [{"self_loop_scale": 1}, {"acoustic_scale": 0.03}, {"acoustic_scale": 1}]
)
def test_other_scales_lose_no_words(options, exact):
    assert not align_data_dir(MODEL, "exact", lang=LANG, **options).differences


def test_without_numba_kaldis_graph_is_used_and_named(recipe, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "kaldi_noisecomp.alignment.search.open_search.search", None)
    assert "Using Kaldi's graph" in cli("align", "noisy", LANG, MODEL, "out").err
    with pytest.raises(NoiseCompError, match="Numba cannot provide"):
        align_data_dir(MODEL, "noisy", lang=LANG, kaldi_graph=False)


def test_the_tables_keep_text_as_text(recipe, cli):
    write_talk("data", [f'=SUM(A1), "{LINES[0]}"', *LINES[1:]])
    Path("data/talk.lab").write_bytes(Path("data/talk.lab").read_bytes() + b"\ncaf\xe9")
    for suffix in ("wav", "lab"):
        Path(f"data/talk.{suffix}").rename(f"data/@talk.{suffix}")
    cli("align", "--exact-words", "data", LANG, MODEL, "out")
    words, lines = rows("out/words.csv"), rows("out/lines.csv")
    assert list(words[0])[:7] == [
        "recording",
        "speaker",
        "word",
        "start",
        "end",
        "status",
        "confidence",
    ]
    assert (words[0]["recording"], words[0]["word"]) == ("'@talk", "'=SUM(A1),")
    assert lines[0]["text"] == f'\'=SUM(A1), "{LINES[0]}"' and lines[-1]["text"] == "caf\\xe9"


@pytest.mark.parametrize("samples", [250, 500, 900])
def test_a_scrap_of_sound_fails_alone(samples, recipe):
    write_talk("data", LINES)
    soundfile.write("data/scrap.wav", next(iter(SPEECH.values()))[:samples], 8000)
    Path("data/scrap.lab").write_text(LINES[0])
    assert list(align_data_dir(MODEL, "data", lang=LANG).failed) == ["scrap"]
