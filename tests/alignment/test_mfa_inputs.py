"""Zipped models and folders of audio, as the Montreal Forced Aligner's users have them."""

import gc
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from support import DATA, demo_speech, table, tree, word_error_rate, write_audio_dir

from kaldi_noisecomp import align_data_dir, load_model_dir
from kaldi_noisecomp.decoding.text.spelling import Speller
from kaldi_noisecomp.io.data.data_dir import read_data_dir

FEATURES = {"sample_frequency": 8000, "high_frequency": 4000, "dither": 1, "energy_floor": 0}


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def corpus(recipe):
    """A folder, and the same as a Kaldi directory."""
    sounds = demo_speech("f3", 4) | demo_speech("m3", 4)
    write_audio_dir("kaldi", sounds)
    for (key, samples), encoding in zip(sounds.items(), ["utf-8-sig", "utf-16"] * 4, strict=True):
        path = Path("corpus", key[:2], key)
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(f"{path}.FLAC", samples, 8000, "PCM_16")
        text = f"“{table(DATA / 'text')[key].capitalize().replace(' ', ', ', 1)}!”\r\n"
        path.with_suffix(".lab" if key < "m" else ".txt").write_text(text, encoding)
    Path("corpus/f3/._f3-00.wav").write_bytes(b"a resource fork")
    return "corpus"


@pytest.fixture
def model(recipe):
    """With no phones.txt, as the older ones."""
    names = table("aligning/tri/phones.txt")
    phones = [name[:-2] for name in names if name.endswith("_B") and name[:3] not in ("SIL", "SPN")]
    meta = {
        "features": FEATURES,
        "phones": phones,
        "optional_silence_phone": "SIL",
        "oov_phone": "SPN",
    }
    members = {
        f"a/{name}": Path("aligning/tri", name).read_bytes()
        for name in ("final.mdl", "final.occs", "tree")
    }
    return zipped("model.zip", members | {"a/meta.yaml": json.dumps(meta)})


@pytest.mark.parametrize("command", ["align", "check"])
@pytest.mark.parametrize(
    ("acoustic", "lang", "kind"),
    [
        ("model.zip", "aligning/lexiconp.txt", "a dictionary"),
        ("model.zip", "lexicon", "a dictionary"),
        ("aligning/tri", "lexicon", "a dictionary"),
        ("aligning/tri", "aligning/lang", "a lang directory"),
    ],
)
def test_swapped_arguments_are_named(command, acoustic, lang, kind, corpus, model, cli):
    Path("lexicon").write_bytes(Path("aligning/lexiconp.txt").read_bytes())
    said = cli.refuses(command, corpus, acoustic, lang, *["out"] * (command == "align"))
    assert f"{lang} looks like {kind}, but was given as the model" in said


def test_they_align_as_kaldis_directories_do(corpus, model, cli):
    expected = align_data_dir("aligning/tri", "kaldi", lang="aligning/lexiconp.txt", method="none")
    Path("conf/mfcc.conf").unlink()
    found = align_data_dir(model, corpus, "out", lang="aligning/lexiconp.txt", method="none")
    assert list(found.utterances) == list(expected.utterances)
    assert all(own.phones == expected.utterances[k].phones for k, own in found.utterances.items())
    grid = textgrid.openTextgrid("out/m3/m3-00.TextGrid", False)
    said = table(DATA / "text")["m3-00"].capitalize().split()
    assert [own.label for own in grid.getTier("words").entries] == said
    assert grid.maxTimestamp == soundfile.info("corpus/m3/m3-00.FLAC").duration


def test_every_command_takes_them(corpus, cli, monkeypatch, tmp_path):
    members = {
        name: Path("sat", name).read_bytes() for name in ("final.mdl", "final.alimdl", "phones.txt")
    }
    features = FEATURES | {"uses_splices": False, "splice_left_context": 3, "use_pitch": False}
    members |= {
        "lda.mat": Path("sat/final.mat").read_bytes(),
        "meta.json": json.dumps({"features": features}),
    }
    model = zipped("sat.zip", members)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    assert b"2 + 1 + 2 frames" in cli("info", model, corpus).out
    cli("decode", "--model-dir", model, "sat/graph", corpus, "decode")
    assert word_error_rate("decode") < 5
    cli("adapt", model, corpus, "models")
    assert sorted(tree("models")) == ["f3.mdl", "m3.mdl"]
    assert "would overwrite" in cli.refuses("estimate", model, corpus, model)
    for command in ("enhance", "add-noise"):
        cli(command, corpus, command)
        assert (
            table(f"{command}/utt2spk") == table("kaldi/utt2spk") and Path(command, "text").exists()
        )
    zipfile.ZipFile(model).extractall("unpacked")
    assert load_model_dir("unpacked", data_dir=corpus).is_sat
    assert sorted(tree("unpacked")) == sorted(members)
    gc.collect()
    assert not list((tmp_path / "temporary").iterdir())


def test_keys_are_unique_and_sorted_by_speaker(tmp_path):
    for name in ("Ann B/take 1.wav", "zoe/take 1.wav", "zoe/take 1.flac", "zoe/notes.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert read_data_dir(tmp_path).speakers == {"Ann_B": ["Ann_B-take_1"], "zoe": ["zoe-take_1"]}


@pytest.mark.parametrize("options", [{}, {"enhance": True, "denoise": False}])
def test_a_missing_transcript_bad_audio_or_a_quote_harms_nothing_else(options, corpus, model):
    Path("corpus/f3/f3-00.lab").unlink()
    Path("corpus/m3/m3-00.FLAC").write_bytes(b"no audio")
    Path("corpus/f3/f3-01.lab").write_text('one x"y nine four one eight nine')
    found = align_data_dir(model, corpus, "out", lang="aligning/lexiconp.txt", **options)
    assert list(found.failed) == ["f3-00", "m3-00"]
    assert "m3-00.FLAC is not readable audio" in table("out/failed.txt")["m3-00"]
    assert textgrid.openTextgrid("out/f3/f3-01.TextGrid", False).tiers[0].entries[1].label == 'x"y'


def test_an_mp3_whose_length_is_overestimated_is_enhanced(recipe, cli):
    Path("corpus").mkdir()
    speech = np.concatenate([np.zeros(8000), *demo_speech(count=2).values()])
    soundfile.write("whole.mp3", speech, 8000, bitrate_mode="VARIABLE", compression_level=0.2)
    # Without its first frame, which counts the others, the length follows from one frame's size.
    content = Path("whole.mp3").read_bytes()
    Path("corpus/a.mp3").write_bytes(content[content.index(content[:2], 4) :])
    heard = soundfile.read("corpus/a.mp3")[0]
    assert soundfile.info("corpus/a.mp3").frames > len(heard)
    cli("enhance", "--denoise", "false", "--dereverb", "false", "corpus", "out")
    cleaned = soundfile.read(table("out/wav.scp")["a"])[0]
    np.testing.assert_allclose(cleaned, heard[529:], atol=0.02)  # less the decoder's delay


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"../final.mdl": b""}, "outside it"),
        ({"final.mdl": b"", "/elsewhere/tree": b""}, "outside it"),
        ({"a/final.mdl": b"", "b/final.mdl": b""}, "2 files named final.mdl"),
        ({"final.mdl": bytes(2 << 20)}, "over the limit"),
        ({"final.mdl": b"", "meta.json": b"{"}, "bad.zip/meta.json is not JSON"),
        (None, "nor a readable zip"),
    ],
)
def test_bad_archives(members, cause, recipe, cli, monkeypatch):
    monkeypatch.setattr("kaldi_noisecomp.io.files.zip_archive.MAX_UNPACKED_BYTES", 1 << 20)
    assert cause in cli.refuses("info", zipped("bad.zip", members) if members else "noisy/text")


@pytest.mark.parametrize(
    ("text", "written", "entries"),
    [
        ("“Hello,” — THE end...", "Hello THE end", ["hello", "the", "end"]),
        ("I’m 'em 'the'", "I’m 'em the", ["i'm", "'em", "the"]),
        ("the-end hello,zzz", "the-end hello zzz", ["the", "end", "hello", None]),
        ("l'end end's", "l'end end's", ["l'", "end", "end", "'s"]),
        ("Cafe\u0301\xa0Mr. yy-zz", "Cafe\u0301 Mr. yy-zz", ["caf\xe9", "mr.", None]),
        ("[the], <unk>", "[the] <unk>", [None, "<unk>"]),
    ],
)
def test_spelling(text, written, entries):
    known = {"hello", "the", "end", "i'm", "'em", "em", "l'", "'s", "caf\xe9", "mr.", "<unk>"}
    words = Speller(known).words(text.split(" "))
    assert [word.written for word in words] == written.split()
    assert [(*part.entries, None)[0] for word in words for part in word.parts] == entries


@pytest.mark.parametrize(
    ("version", "stated", "is_raw"),
    [
        ("3.0.7", {}, True),
        ("3.1.1", {}, False),
        ("3.3.9", {}, False),
        ("3.1.1", {"raw_energy": True}, True),
    ],
)
def test_energy_is_taken_as_that_version_of_mfa_trained(version, stated, is_raw, recipe):
    Path("aligning/tri/cmvn_opts").unlink()
    meta = {"version": version, "features": {"use_energy": True, **stated}}
    Path("aligning/tri/meta.json").write_text(json.dumps(meta))
    assert load_model_dir("aligning/tri").front_end.config.raw_energy == is_raw
