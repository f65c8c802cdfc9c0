"""Forced alignment, against what Kaldi's aligner made."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from praatio import textgrid
from support import FIXTURES, demo_speech, edit, matrices, rows, table, tree, write_audio_dir

from kaldi_noisecomp import NoiseCompError, align_data_dir
from kaldi_noisecomp.alignment.lexicon.dictionary import Dictionary
from kaldi_noisecomp.alignment.lexicon.lexicon import PhoneArc, PhoneGraph
from kaldi_noisecomp.alignment.search.phones_in_context import in_context
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.io.kaldi.tree import read_tree

LANG, LEXICON, MODEL = "aligning/lang", "aligning/lexiconp.txt", "aligning/tri"
BOOSTED = (
    "--boost-silence 20 --careful --transition-scale 0.5 --acoustic-scale 0.2 --self-loop-scale 0.3"
)


def frame_labels(alignment):
    return np.array([
        phone.label
        for utterance in alignment.utterances.values()
        for phone in utterance.phones
        for _ in range(round(100 * phone.start), round(100 * phone.end))
    ])  # fmt: skip


def intervals(path, tier):
    return textgrid.openTextgrid(str(path), False).getTier(tier).entries


@pytest.mark.parametrize(("lang", "search"), [(LANG, "library"), (LEXICON, "compiled")])
@pytest.mark.parametrize(("name", "options"), [("plain", ""), ("boosted", BOOSTED)])
def test_the_transition_ids_are_kaldis(lang, search, name, options, recipe, cli):
    options += f" --search {search}"
    cli("align", "--method", "none", "--beam", 500, *options.split(), "train", lang, MODEL, "out")
    ours, kaldis = (
        dict(read_alignments(f"ark:{f}")) for f in ("out/ali.1.gz", f"aligning/{name}.gz")
    )
    assert list(ours) == list(kaldis)
    assert np.mean(np.concatenate([ours[key] != kaldis[key] for key in ours])) == 0


def test_the_files(recipe, cli):
    said = cli("align", "--method", "none", "--beam", 500, "train", LANG, MODEL, "out").err
    ours, kaldis = ({*map(tuple, rows(f))} for f in ("out/phones.ctm", "aligning/phones.ctm"))
    assert ours == kaldis
    text, words = table("train/text"), rows("out/words.ctm")
    assert [row[4] for row in words] == " ".join(text.values()).split()
    starts = {(row[0], row[2]) for row in ours if row[4][-2:] in ("_B", "_S")}
    assert starts == {(row[0], row[2]) for row in words}
    count = sum(row[4] == "NINE" for row in words)
    assert table("out/unknown_words.txt") == {"NINE": str(count)} and "NINE" in said
    key = words[0][0]
    grid = {tier: intervals(f"out/{key}.TextGrid", tier) for tier in ("words", "phones")}
    assert [own.label for own in grid["words"]] == text[key].split()
    for word in grid["words"]:
        inside = [own.label for own in grid["phones"] if word.start <= own.start < word.end]
        assert inside and "SIL" not in inside and not any("_" in label for label in inside)


def test_jobs_and_python_give_the_same(recipe, cli):
    cli("align", "--nj", 2, "--fmllr", "noisy", LANG, MODEL, "command")
    found = align_data_dir(MODEL, "noisy", "python", lang=LANG, fmllr=True)
    assert tree("python") == tree("command") and list(matrices("ark:python/trans.1")) == [
        "f3",
        "m3",
    ]
    label, start, end = found.utterances["f3-00"].words[0]
    assert rows("python/words.ctm")[0] == [
        "f3-00",
        "1",
        f"{start:.3f}",
        f"{end - start:.3f}",
        label,
    ]
    cli("align", "noisy", LANG, MODEL, "command")
    assert not Path("command/trans.1").exists() and Path("command/num_jobs").exists()


def test_without_enough_speech_for_fmllr_the_first_pass_stands(recipe):
    plain = align_data_dir(MODEL, "noisy", lang=LANG, fmllr=False)
    assert align_data_dir(MODEL, "noisy", lang=LANG, fmllr=True, min_count=1e6) == plain
    assert align_data_dir(MODEL, "noisy", lang=LANG, fmllr=True) != plain


def test_compensation_and_enhancing_bring_the_times_nearer_to_the_clean_ones(recipe, cli):
    def labels(data, **options):
        return frame_labels(align_data_dir(MODEL, data, lang=LANG, **options))

    clean = labels(write_audio_dir("clean", demo_speech("rms", 10)), method="none")
    cli("add-noise", "--noise", "pink", "--snr", 3, "clean", "pink")
    cli("add-noise", "--noise", "none", "--room", 0.8, "clean", "room")
    assert np.mean(labels("pink") != clean) < 0.75 * np.mean(labels("pink", method="none") != clean)
    assert np.mean(labels("room", enhance=True) != clean) < np.mean(labels("room") != clean)


def test_failures_are_named_and_a_wrong_transcript_fits_worst(recipe, cli):
    cli("align", "noisy", LANG, MODEL, "out")
    text = table("noisy/text") | {"f3-01": "SEVEN " * 99, "f3-02": "", "m3-00": "TWO " * 6}
    del text["f3-03"]
    Path("noisy/text").write_text("".join(f"{key} {words}\n" for key, words in text.items()))
    said = cli("align", "--kaldi-graph", "true", "noisy", LANG, MODEL, "out").err
    failed, fits = table("out/failed.txt"), {k: float(v) for k, v in table("out/utt2fit").items()}
    assert list(failed) == ["f3-01", "f3-02", "f3-03"] and "no transcript" in failed["f3-03"]
    assert "'f3-01' failed" in said and "aligned 33 utterances, failed for 3" in said
    assert "poorly (see utt2fit): m3-00" in said
    assert min(fits, key=fits.get) == "m3-00" and not Path("out/f3-01.TextGrid").exists()


def test_the_retry_beam(recipe):
    def failures(retry):
        return len(
            align_data_dir(
                MODEL, "train", lang=LANG, method="none", beam=2, retry_beam=retry
            ).failed
        )

    assert failures(0) > failures(200) == 0
    with pytest.raises(NoiseCompError, match="no wider"):
        failures(1)


def test_segments_give_times_in_the_recording(recipe, cli):
    keys = table("noisy/text")
    starts = {key: 1.5 + 2 * int(key[3:]) for key in keys}  # closer than they are long
    Path("noisy/segments").write_text("".join(f"{k} a/b {t} {t + 9}\n" for k, t in starts.items()))
    plain = align_data_dir(MODEL, "noisy", lang=LANG).utterances
    cli("align", "noisy", LANG, MODEL, "out")
    expected = sorted(starts[key] + word.start for key in plain for word in plain[key].words)
    assert [float(row[2]) for row in rows("out/words.ctm")] == pytest.approx(expected)
    grid = textgrid.openTextgrid("out/a%2Fb.TextGrid", False)
    tiers = [tier for tier in grid.tiers if "words" in tier.name]
    assert {"f3 - words", "m3 - phones", "m3 - words 2"} < set(grid.tierNames)
    assert sorted(own.start for tier in tiers for own in tier.entries) == pytest.approx(expected)


def test_exact_words_are_kaldis(recipe, cli):
    edit("noisy/text", lambda text: text.replace(b"ONE", b"One,"))
    assert "--exact-words" in cli("align", "noisy", LANG, MODEL, "lenient").err
    cli("align", "--exact-words", "noisy", LANG, MODEL, "exact")
    assert table("exact/unknown_words.txt").keys() - table("lenient/unknown_words.txt") == {"One,"}


def test_a_text_tree_is_the_binary_one():
    assert read_tree(FIXTURES / "aligning/text_tree") == read_tree(FIXTURES / "aligning/tri/tree")


@pytest.mark.parametrize(
    ("width", "centre", "expected"),
    [
        (1, 0, [(5,), (6,)]),
        (2, 1, [(0, 5), (5, 6)]),
        (3, 1, [(0, 5, 6), (5, 6, 0)]),
        (5, 2, [(0, 0, 5, 6, 0), (0, 5, 6, 0, 0)]),
    ],
)
def test_contexts_of_any_width(width, centre, expected):
    arcs = [[PhoneArc(1, 0, 1, 0)], [PhoneArc(2, 5, 2)], [PhoneArc(3, 6, 4)], []]
    found, _ = in_context(PhoneGraph(arcs, {3: 8}), width, centre)
    spoken = [(arc.context, arc.word) for arc in found if arc.context]
    assert spoken == list(zip(expected, (0, -1), strict=True))
    assert sum(arc.cost for arc in found) == 15 and found[-1].to == 1


def test_the_columns_of_a_dictionary(tmp_path, caplog):
    lines = ["a\t0.5\t0.2\t2.0\t1.1\tx 1", "a(2) 1 x", "b 0.25 x # a remark", ";;; too", "c q"]
    (tmp_path / "words").write_text("\r\n".join(lines), "utf-16")
    dictionary = Dictionary(tmp_path / "words", {1: "sil", 2: "x", 3: "1"}, 1, tmp_path)
    assert dictionary.entries == {
        "a": [((2, 3), 0.5, 0.2, 2, 1.1), ((3, 2), 1, None, 1, 1)],
        "b": [((2,), 0.25, None, 1, 1)],
    }
    assert "line 5: the model has no phone 'q'" in caplog.text
    costs = [arc.cost for own in dictionary.graph(["a"]).arcs for arc in own if arc.cost]
    wanted = [0.5, 0.5, 0.5 * 1.1, 0.2, 0.8, 0.5, 0.5]
    assert np.exp(-np.array(costs)) == pytest.approx(wanted)


def test_refusals(recipe, cli):
    def refusal(lang=LANG, model=MODEL, out="out"):
        return cli.refuses("align", "noisy", lang, model, out)

    assert "trained with" in refusal(model="tri1") and "no L.fst" in refusal(lang="graph")
    assert all("is the input directory" in refusal(out=out) for out in (MODEL, LANG, "noisy"))
    assert "belongs to the model" in refusal(lang="noisy/text")
    shutil.copyfile("tri1/tree", f"{MODEL}/tree")
    assert "Use the tree" in refusal()
    edit(f"{MODEL}/tree", lambda content: content[:300])
    assert "cut or corrupt" in refusal()
    Path("noisy/text").unlink()
    assert "no transcripts" in refusal() and not Path("out").exists()
