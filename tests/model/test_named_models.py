"""MFA's models by name and as bundles, and LDA models on very little speech."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import demo_speech, write_audio_dir

from kaldi_noisecomp import Adapter, align_data_dir, load_model_dir

FEATURES = {"sample_frequency": 8000, "high_frequency": 4000, "dither": 1, "energy_floor": 0}
LEXICON = "aligning/lexiconp.txt"


@pytest.fixture
def bundle(recipe, monkeypatch):
    monkeypatch.setenv("HOME", str(recipe / "home"))
    for name in "MFA_ROOT_DIR KALDI_NOISECOMP_CACHE XDG_CACHE_HOME HF_HOME HF_HUB_CACHE".split():  # noqa: SIM905
        monkeypatch.delenv(name, raising=False)
    for folder in ("acoustic", "dictionary"):
        Path("bundle", folder).mkdir(parents=True)
    for name in ("final.mdl", "tree", "phones.txt"):
        shutil.copy(Path("aligning/tri", name), "bundle/acoustic")
    Path("bundle/acoustic/meta.json").write_text(json.dumps({"features": FEATURES}))
    shutil.copy(LEXICON, "bundle/dictionary/digits_us.dict")
    write_audio_dir("one", demo_speech("f3", 1))
    return Path("bundle")


def aligned(model, lang):
    (utterance,) = align_data_dir(model, "one", lang=lang, method="none").utterances.values()
    return utterance.phones


def install(root):
    """Put the bundle's parts where `mfa model download` would."""
    shutil.make_archive(f"{root}/acoustic/digits", "zip", "bundle", "acoustic")
    Path(root, "dictionary").mkdir()
    shutil.copy(LEXICON, f"{root}/dictionary/digits.dict")


def test_a_bundle_is_a_model_and_a_dictionary(bundle):
    expected = aligned("bundle/acoustic", LEXICON)
    shutil.copytree(bundle, "unzipped/bundle")
    shutil.make_archive("flat", "zip", bundle)
    shutil.make_archive("nested", "zip", "unzipped")
    for path in (bundle, "unzipped", "flat.zip", "nested.zip"):
        assert aligned(path, path) == expected
    assert aligned(bundle, "bundle/dictionary") == expected


def test_several_dictionaries_need_a_default(bundle, cli):
    Path("bundle/dictionary/digits_gb.dict").write_text("one q q\n")
    shutil.make_archive("both", "zip", bundle)
    for path in (bundle, "both.zip"):
        assert "digits_gb.dict, " in cli.refuses("align", "one", path, path, "out")
    meta = {"features": FEATURES, "dictionaries": {"default": "digits_us"}}
    Path("bundle/acoustic/meta.json").write_text(json.dumps(meta))
    shutil.make_archive("both", "zip", bundle)
    assert aligned(bundle, bundle) == aligned(bundle, "both.zip") == aligned(bundle, LEXICON)


def test_a_bundles_faults_are_named(bundle, cli):
    Path("bundle/dictionary/digits_us.dict").write_text("one q q\n")
    shutil.make_archive("bad", "zip", bundle)
    message = cli.refuses("align", "one", "bad.zip", bundle, "out")
    assert "bad.zip/dictionary/digits_us.dict, line 1" in message
    shutil.rmtree("bundle/dictionary")
    shutil.make_archive("bare", "zip", bundle)
    for path in (bundle, "bare.zip"):
        assert "holds no dictionary" in cli.refuses("align", "one", path, bundle, "out")
    assert "would overwrite" in cli.refuses("estimate", bundle, "one", "bundle/acoustic/final.mdl")


@pytest.mark.parametrize(
    ("variable", "root"),
    [
        ("", "home/Documents/MFA/pretrained_models"),
        ("MFA_ROOT_DIR", "home/there/pretrained_models"),
        ("", "home/.cache/kaldi-noisecomp/models"),
        ("KALDI_NOISECOMP_CACHE", "home/there"),
    ],
)
def test_names_are_found(variable, root, bundle, monkeypatch, cli):
    if variable:
        monkeypatch.setenv(variable, "~/there")
    install(root)
    assert aligned("digits", "digits") == aligned(bundle, LEXICON)
    assert f"{root}/acoustic/digits.zip" in cli("info", "digits").out.decode()
    assert "would overwrite" in cli.refuses(
        "estimate", "digits", "one", f"{root}/acoustic/digits.zip"
    )


def test_the_downloads_of_mfa_3_4_are_found(bundle):
    repository = Path("home/.cache/huggingface/hub/models--MontrealCorpusTools--digits")
    shutil.copytree(bundle, repository / "snapshots/current")
    (repository / "snapshots/other/acoustic").mkdir(parents=True)
    (repository / "refs").mkdir()
    (repository / "refs/main").write_text("current")
    expected = aligned(bundle, LEXICON)
    assert aligned("digits", "digits") == expected
    assert aligned("MontrealCorpusTools/digits", "digits_us") == expected


def test_a_path_wins_and_an_unknown_name_is_explained(bundle, cli):
    install("home/Documents/MFA/pretrained_models")
    message = cli.refuses("info", "digit")
    for part in ("MFA/pretrained_models/acoustic", "kaldi-noisecomp/models", "mean 'digits'"):
        assert part in message
    assert "'kaldi-noisecomp download words'" in cli.refuses("align", "one", "words", bundle, "out")
    assert "download" not in cli.refuses("info", "exp/digits")
    shutil.copytree("sat", "digits")
    assert load_model_dir("digits").is_sat


def test_one_word_is_enough_for_an_lda_model_without_full_mat(recipe, cli):
    speech = demo_speech("f3", 1)
    write_audio_dir("whole", speech)
    word = align_data_dir("sat", "whole", lang=LEXICON).utterances["f3-00"].words[0]
    write_audio_dir("short", {"f3-00": speech["f3-00"][: int(8000 * word.end)]})
    Path("short/text").write_text(f"f3-00 {word.label}\n")
    Path("sat/full.mat").unlink()
    assert "approximated from the model alone" in cli("align", "short", LEXICON, "sat", "out").err
    start, _, label = Path("out/words.ctm").read_text().split()[2:5]
    assert label == word.label and float(start) == pytest.approx(word.start, abs=0.03)


def test_the_model_alone_gives_most_of_what_full_mat_does(recipe, lda, lda_environment):
    Path("sat/full.mat").unlink()
    alone = load_model_dir("sat", model="final.alimdl")
    found, exact = (Adapter(own).adapt(lda_environment).means for own in (alone, lda))
    assert np.linalg.norm(found - exact) < 0.3 * np.linalg.norm(lda.final.model.means - exact)
