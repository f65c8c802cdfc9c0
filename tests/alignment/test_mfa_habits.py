"""MFA's layout of TextGrids, its flags, and its dictionaries by speaker."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from review_support import write_call
from support import DATA, table, tiers, tree, write_corpus

MODEL, LEXICON = "aligning/tri", DATA / "lexicon.txt"


@pytest.mark.quick
def test_mfas_layout_has_blank_pauses_and_only_its_tiers(recipe, cli):
    write_call("data/call.wav")
    cli("align", "data", LEXICON, MODEL, "own")
    cli("align", "--layout", "mfa", "data", LEXICON, MODEL, "mfa")
    own, made = tiers("own/call.TextGrid"), tiers("mfa/call.TextGrid")
    assert list(made) == ["ann - words", "ann - phones", "bob - words", "bob - phones"]
    assert list(made["bob - phones"]) == [one for one in own["bob - phones"] if one.label != "SIL"]
    assert [w.label for w in made["ann - words"]] == [w.label.lower() for w in own["ann - words"]]

    for form in ("short_textgrid", "json", "csv"):
        flags = "--layout", "mfa", "--include_original_text", "--output_format", form
        cli("align", *flags, "data", LEXICON, MODEL, "mfa")
    short = tiers("mfa/call.TextGrid")
    assert "xmin" not in Path("mfa/call.TextGrid").read_text() and made.items() <= short.items()
    assert [one.label for one in short["bob - utterances"]] == [one.label for one in own["bob"]]
    in_json = json.loads(Path("mfa/call.json").read_text())["tiers"]
    assert in_json["bob - words"] == {
        "type": "interval",
        "entries": [*map(list, made["bob - words"])],
    }
    in_csv = list(csv.reader(Path("mfa/call.csv").read_text().splitlines()))
    assert in_csv[:2] == [
        ["Begin", "End", "Label", "Type", "Speaker"],
        [*map(str, made["ann - words"][0]), "words", "ann"],
    ]


@pytest.mark.skipif(not shutil.which("mfa"), reason="the Montreal Forced Aligner is not on PATH")
def test_mfas_layout_is_that_of_real_mfa(shared, cli, tmp_path):
    texts = table(shared / "timit/text")
    keys, corpus = list(texts)[:3], tmp_path / "corpus"
    corpus.mkdir()
    sounds = [soundfile.read(shared / f"timit/audio/{key}.flac")[0] for key in keys]
    soundfile.write(corpus / "one.wav", sounds[0], 16000)
    (corpus / "one.lab").write_text(f"{texts[keys[0]].capitalize()}.")
    soundfile.write(corpus / "two.wav", np.concatenate(sounds[1:]), 16000)
    middle, end = (np.cumsum([len(sound) for sound in sounds[1:]]) / 16000).tolist()
    grid = textgrid.Textgrid(0, end)
    grid.addTier(textgrid.IntervalTier("ann", [(middle, end, texts[keys[2]])], 0, end))
    grid.addTier(textgrid.IntervalTier("zoe", [(0, middle, texts[keys[1]])], 0, end))
    grid.save(str(corpus / "two.TextGrid"), "long_textgrid", True)
    words = {word.lower() for key in keys for word in texts[key].split()}
    entries = (shared / "mfa/english.dict").read_text().splitlines(keepends=True)
    (tmp_path / "a.dict").write_text("".join(e for e in entries if e.split()[0] in words))
    inputs = [corpus, tmp_path / "a.dict", shared / "mfa/english.zip"]
    home = Path(shutil.which("mfa")).parent
    variables = {"MFA_ROOT_DIR": str(tmp_path / "root"), "PATH": f"{home}:{os.environ['PATH']}"}
    command = ["mfa", "align", "--no_use_mp", *inputs, tmp_path / "theirs"]
    subprocess.run(command, env=os.environ | variables, check=True, capture_output=True)
    cli("align", "--layout", "mfa", *inputs, tmp_path / "ours")
    for name in ("one", "two"):
        ours, theirs = (tiers(tmp_path / own / f"{name}.TextGrid") for own in ("ours", "theirs"))
        assert list(ours) == list(theirs)
        for tier in (tier for tier in ours if tier.endswith("words")):
            assert [word.label for word in ours[tier]] == [word.label for word in theirs[tier]]
            gaps = [abs(a.start - b.start) for a, b in zip(ours[tier], theirs[tier], strict=True)]
            assert np.median(gaps) < 0.02
        for made in (ours, theirs):
            assert "sil" not in {one.label for entries in made.values() for one in entries}


@pytest.mark.quick
def test_mfas_flags_work_or_say_why_not(recipe, cli):
    inputs = write_corpus(count=1), LEXICON, MODEL
    cli("align", *inputs, "plain")
    flags = "--clean --overwrite -j2 --num_jobs 1 --single_speaker --fine_tune -v --no_use_mp"
    run = cli("align", *flags.split(), "-t", "scratch", "--g2p_model_path=x", *inputs, "out")
    assert tree("out") == tree("plain") and not Path("scratch").exists()
    assert "MFA's --clean is not needed: earlier work" in run.err
    assert "beside its transcript" in cli.refuses("align", "--audio_directory", "a", *inputs, "out")
    assert "did you mean" not in cli.refuses("check", "--num_jobs", 2, inputs[0])


@pytest.mark.quick
def test_each_speaker_has_a_dictionary(recipe, cli):
    inputs = write_corpus(count=1), "lists/speakers.yaml", MODEL, "out"
    word = Path("corpus/m3/take0.lab").read_text().split()[0]
    Path("corpus/f3/take0.lab").write_text(f"{Path('corpus/f3/take0.lab').read_text()} {word}")
    Path("lists").mkdir()
    lines = LEXICON.read_text().splitlines(keepends=True)
    Path("lists/less.dict").write_text("".join(x for x in lines if x.split()[0] != word))
    Path(inputs[1]).write_text("m3: less.dict\nm4: less.dict\n")
    assert "no dictionary for the speaker 'f3'" in cli.refuses("align", *inputs)
    Path(inputs[1]).write_text(f"m3: less.dict\nm4: less.dict\ndefault: {LEXICON}\n")
    assert "speakers that the data lacks: m4" in cli("align", *inputs).err
    rows = csv.DictReader(Path("out/words.csv").read_text().splitlines())
    assert {(r["speaker"], r["word"]) for r in rows if r["status"] == "unknown"} == {("m3", word)}
    assert b"m3/take0" in cli("check", *inputs[:2]).out
