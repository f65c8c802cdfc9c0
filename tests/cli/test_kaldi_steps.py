"""The recipe steps, with Kaldi's own programs."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import (
    RESEARCH_EXAMPLE,
    ROOT,
    demo_speech,
    edit,
    matrices,
    table,
    tree,
    word_error_rate,
    write_audio_dir,
)

pytestmark = pytest.mark.skipif(
    "KALDI_ROOT" not in os.environ, reason="set KALDI_ROOT to a built Kaldi to run the steps"
)


@pytest.fixture
def kaldi(recipe, monkeypatch):
    """Runs a shell line in a recipe that has copies of the steps."""
    root = recipe.rename(recipe.with_name("recipe"))  # Kaldi's scripts cannot bear the space
    monkeypatch.chdir(root)
    shutil.copytree(ROOT / "local", "local")
    shutil.copy(ROOT / "egs/an4/s5/local/score.sh", "local")
    shutil.copy(ROOT / "egs/an4/s5/path.sh", ".")
    for name in ("steps", "utils"):
        Path(name).symlink_to(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def run(line, succeeds=True):
        done = subprocess.run(
            ["bash", "-c", f". ./path.sh; {line}"], capture_output=True, text=True
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize(
    ("step", "name"),
    [
        ("adapt_noisecomp.sh --per global sat noisy out", "final.alimdl"),
        ("adapt_noisecomp.sh --nj 2 tri1 noisy out", "tree"),
        ("align_noisecomp.sh --nj 2 noisy aligning/lang aligning/tri out", "words.csv"),
        ("decode_noisecomp_fmllr.sh --nj 2 sat/graph noisy sat/out", "lat.1.gz"),
        ("align_noisecomp_lats.sh --nj 2 noisy aligning/lang aligning/tri out", "lat.1.gz"),
    ],
)
def test_a_step_keeps_a_foreign_file_and_replaces_its_own(step, name, kaldi):
    out = Path(step.split()[-1])
    out.mkdir()
    (out / name).write_text("mine")
    assert "noisecomp_backup_1" in kaldi(f"local/{step}")
    said = kaldi(f"local/{step}")
    assert "backup" not in said and "another run" not in said
    assert tree(out / "noisecomp_backup_1") == {name: b"mine"}


def step_rate(path):
    return float(Path(path, "wer_15").read_text().split()[1])


@pytest.mark.parametrize(
    ("step", "model", "options"),
    [
        ("decode_noisecomp", "tri1", ""),
        ("decode_noisecomp", "tri1", "--per global --method jacobian"),
        ("decode_noisecomp", "sat", "--per utterance"),
        ("decode_noisecomp", "tri1", "--method shrink"),
        ("decode_noisecomp", "tri1", "--method data-driven-both --train-data train"),
        ("decode_noisecomp_fmllr", "sat", ""),
        (
            "decode_noisecomp_fmllr",
            "tri1",
            "--method data-driven-both --train-data train --per global",
        ),
    ],
)
def test_the_steps_give_the_error_rate_of_decode(step, model, options, kaldi, cli):
    words = f"{options} --acwt 0.066667 --beam 16 {model}/graph noisy"
    assert "done 36 utterances, failed for 0" in kaldi(
        f"local/{step}.sh --nj 2 {words} {model}/step"
    )
    cli("decode", *words.split(), f"{model}/own", *(["--fmllr"] if "fmllr" in step else []))
    assert step_rate(f"{model}/step") == pytest.approx(word_error_rate(f"{model}/own"), abs=0.5)


def test_a_lost_utterance_fails_the_step(kaldi):
    Path("bin").mkdir()
    # A stand-in that succeeds, but with the likelihoods of other utterances.
    Path("bin/kaldi-noisecomp").write_text(
        '#!/bin/sh\n[ "$1" = likes ] && set -- likes tri1 fewer ark:-\n'
        f'exec {sys.executable} -m kaldi_noisecomp "$@"\n'
    )
    Path("bin/kaldi-noisecomp").chmod(0o755)
    kaldi("utils/subset_data_dir.sh --last noisy 35 fewer")
    said = kaldi(
        "PATH=$PWD/bin:$PATH local/decode_noisecomp.sh --nj 1 tri1/graph noisy tri1/step", False
    )
    assert "1 utterances have no lattice" in said


def test_a_failed_adaptation_fails_the_step(kaldi):
    edit("conf/mfcc.conf", lambda text: text + b"--num-ceps=20")
    assert "has 39 dimensions" in kaldi(
        "local/decode_noisecomp.sh --nj 2 tri1/graph noisy tri1/step", False
    )


@pytest.mark.parametrize(("model", "step"), [("tri1", "decode"), ("sat", "decode_fmllr")])
def test_the_global_directory_suits_kaldis_own_steps(model, step, kaldi, cli):
    kaldi(f"local/adapt_noisecomp.sh --per global {model} noisy adapted")
    kaldi(f"steps/{step}.sh --nj 2 {model}/graph noisy adapted/decode")
    cli("decode", "--method", "none", f"{model}/graph", "noisy", f"{model}/none")
    assert step_rate("adapted/decode") < 0.5 * word_error_rate(f"{model}/none")


def test_models_for_each_speaker(kaldi):
    kaldi(
        "local/adapt_noisecomp.sh --nj 2 "
        "--method data-driven-both --train-data train tri1 noisy adapted"
    )
    assert "feature dimension 39" in kaldi("gmm-info adapted/f3.mdl && gmm-info adapted/m3.mdl")
    assert len(Path("adapted/data/feats.scp").read_text().splitlines()) == 36


def test_transforms_pass_between_kaldis_steps_and_ours(kaldi):
    def rate(step, name, transforms=""):
        option = f"--transform-dir sat/{transforms}" if transforms else ""
        kaldi(f"{step}.sh --nj 2 {option} sat/graph noisy sat/{name}")
        return step_rate(f"sat/{name}")

    stock = rate("steps/decode_fmllr", "stock")
    rate("local/decode_noisecomp_fmllr", "ours")
    assert rate("steps/decode", "a", "ours") <= stock
    assert rate("local/decode_noisecomp", "b", "stock") <= step_rate("sat/ours.si") + 0.5


def test_every_stage_resumes_or_scores(kaldi):
    line = "local/decode_noisecomp_fmllr.sh --nj 2 --stage {} sat/graph noisy sat/step"
    assert "no such file sat/step.si" in kaldi(line.format(1), False)
    kaldi(line.format(0))
    expected = step_rate("sat/step")
    for stage, made in {2: "*trans.* lat.*", 3: "*trans.* lat.*", 4: "lat.*", 5: "", 6: ""}.items():
        kaldi(f"(cd sat/step; rm wer_15 {made}); {line.format(stage)}")
        assert step_rate("sat/step") == expected
    assert "--stage 3" in kaldi(f"rm sat/step/trans.1; {line.format(4)}", False)


@pytest.mark.parametrize("step", ["decode_noisecomp", "decode_noisecomp_fmllr"])
@pytest.mark.parametrize(
    "options",
    ["--min-count 200 --mllr --track-noise false", "--per global --method pmc-lognormal --beam 9"],
)
def test_options_work_through_noisecomp_opts(step, options, kaldi, cli):
    kaldi(
        f"local/{step}.sh --nj 2 --acwt 0.066667 --noisecomp-opts '{options}' graph noisy tri1/step"
    )
    fmllr = ["--fmllr"] * ("fmllr" in step)
    cli("decode", "--acwt", 0.066667, *options.split(), *fmllr, "graph", "noisy", "tri1/own")
    assert step_rate("tri1/step") == pytest.approx(word_error_rate("tri1/own"), abs=2)


def test_a_stale_split_and_interleaved_speakers(kaldi):
    kaldi("split_data.sh noisy 1; touch -d yesterday noisy/split1/1/*")
    speakers = 'awk \'{print $1, NR % 2 ? "odd" : "even"}\' noisy/text >noisy/utt2spk'
    kaldi(f"{speakers}; utt2spk_to_spk2utt.pl noisy/utt2spk | sort >noisy/spk2utt")
    kaldi("steps/compute_cmvn_stats.sh noisy")
    kaldi("local/decode_noisecomp_fmllr.sh --nj 1 graph noisy tri1/step")
    assert list(matrices("ark:tri1/step/trans.1")) == ["even", "odd"] and step_rate("tri1/step") < 5


def test_warnings_and_reasons_reach_the_terminal(kaldi):
    Path("sat/full.mat").unlink()
    for jobs in (1, 2):
        assert "no usable full.mat" in kaldi(
            f"local/adapt_noisecomp.sh --nj {jobs} sat noisy {jobs}"
        )
    assert Path("1/m3.mdl").read_bytes() == Path("2/m3.mdl").read_bytes()
    edit("conf/mfcc.conf", lambda text: text + b"--num-ceps=20")
    assert "has 39 dimensions" in kaldi("local/adapt_noisecomp.sh --nj 2 tri1 noisy out", False)
    assert "exceed its speakers" in kaldi("local/adapt_noisecomp.sh --nj 3 tri1 noisy out", False)


@pytest.mark.parametrize("fmllr", ["false", "true"])
def test_the_alignment_step_is_the_command_and_suits_kaldi(fmllr, kaldi, cli):
    where = "noisy aligning/lang aligning/tri"
    said = kaldi(f"local/align_noisecomp.sh --nj 2 --fmllr {fmllr} --boost-silence 2 {where} ali")
    cli("align", "--kaldi-graph=true", "--fmllr", fmllr, "--boost-silence=2", *where.split(), "own")
    kaldi(
        "ali-to-phones --ctm-output ali/final.mdl 'ark:gunzip -c ali/ali.*.gz|' - |"
        "utils/int2sym.pl -f 5 ali/phones.txt >kaldi.ctm"
    )
    names = ("kaldi.ctm", "ali/phones.ctm", "own/phones.ctm")
    ctms = {tuple(Path(name).read_text().split()) for name in names}
    assert "done 36 utterances, failed for 0" in said and len(ctms) == 1
    assert Path("ali/trans.2").exists() == (fmllr == "true")
    assert Path("ali/words.csv").read_text() == Path("own/words.csv").read_text()


def test_the_alignment_step_says_how_to_get_a_review_page(kaldi):
    where = "noisy aligning/lang aligning/tri ali"
    said = kaldi(f"local/align_noisecomp.sh --nj 1 --noisecomp-opts '--review true' {where}")
    assert "warning: --review has no effect" in said and "done 36 utterances" in said
    assert "index.html" not in Path("ali/log/align.1.log").read_text()
    kaldi(said.partition("For the page, run: ")[2].splitlines()[0])
    assert Path("ali_review/review/index.html").is_file()


def test_kaldi_takes_alignments_that_leave_the_transcript(kaldi):
    sounds = demo_speech(count=6)
    write_audio_dir("talk", sounds | {"m3-00": np.concatenate(list(sounds.values())[:3])})
    edit("talk/text", lambda text: text.replace(b"m3-02 ", b"m3-02 " + b"SEVEN ZERO " * 3))
    kaldi("utils/fix_data_dir.sh talk && steps/make_mfcc.sh --nj 1 talk")
    kaldi("local/align_noisecomp.sh --nj 1 --kaldi-graph false talk aligning/lang aligning/tri ali")
    listed = Path("ali/differences.csv").read_text()
    assert (
        listed.count("recording,") == 1 and ",untranscribed," in listed and ",unspoken," in listed
    )
    # Converting splits into phones and looks each up in the tree again, so it checks all that.
    read = "'ark:gunzip -c ali/ali.*.gz|'"
    kaldi(f"convert-ali ali/final.mdl ali/final.mdl ali/tree {read} ark:converted.ark")
    assert Path("converted.ark").read_bytes() == gzip.decompress(Path("ali/ali.1.gz").read_bytes())


def test_the_enhancement_step_is_the_command_and_suits_kaldi(kaldi, cli):
    write_audio_dir("dry", demo_speech("f3", 4) | demo_speech("m3", 4))
    cli("add-noise", "--room", 0.6, "dry", "room")
    cli("enhance", "room", "own")
    kaldi("local/enhance_noisecomp.sh --nj 3 room step && steps/make_mfcc.sh --nj 1 step")
    assert tree("step/wav") == tree("own/wav") and len(table("step/feats.scp")) == 8


def test_the_kind_of_transform_does_not_depend_on_file_times(kaldi):
    kaldi("local/decode_noisecomp_fmllr.sh --nj 2 sat/graph noisy sat/ours")
    kaldi("cp -r sat/ours sat/copy; touch -d yesterday sat/copy/noisecomp_trans.*")
    kaldi("local/decode_noisecomp.sh --nj 2 --transform-dir sat/copy sat/graph noisy sat/again")
    kaldi("cmp <(gunzip -c sat/ours/lat.*.gz) <(gunzip -c sat/again/lat.*.gz)")


@pytest.mark.parametrize("options", ["--enhance=yes", "--config on.yaml"])
def test_the_alignment_step_makes_no_transforms_of_cleaned_audio(options, kaldi):
    Path("on.yaml").write_text("enhance: true\n")
    where = "noisy aligning/lang aligning/tri ali"
    said = kaldi(
        f"local/align_noisecomp.sh --fmllr true --noisecomp-opts '{options}' {where}", False
    )
    assert "run enhance_noisecomp.sh first" in said


def test_the_steps_compensate_for_a_room(kaldi, cli):
    write_audio_dir("dry", demo_speech("rms"))
    cli("add-noise", "--room", 0.8, "dry", "room")
    kaldi("steps/make_mfcc.sh --nj 1 room && steps/compute_cmvn_stats.sh room")
    search = "--acwt 0.066667 --beam 16 graph room"
    step = "local/decode_noisecomp_fmllr.sh --nj 1"
    kaldi(f"{step} {search} tri1/step")
    kaldi(f"{step} --noisecomp-opts '--rooms false' {search} tri1/plain")
    cli("decode", "--fmllr", *search.split(), "tri1/own")
    assert step_rate("tri1/step") == pytest.approx(word_error_rate("tri1/own"), abs=2)
    assert step_rate("tri1/step") < step_rate("tri1/plain") - 3
    assert Path("tri1/step/room_trans.1").exists() and not Path("tri1/plain/room_trans.1").exists()
    kaldi("steps/decode.sh --nj 1 --transform-dir tri1/step graph room tri1/stock")
    kaldi("local/align_noisecomp.sh --nj 1 --fmllr true room aligning/lang aligning/tri ali")
    assert list(matrices("ark:ali/room_trans.1")) == list(matrices("ark:ali/trans.1")) == ["rms"]


def phones_of(folder, kaldi):
    kaldi(
        f"ali-to-phones --per-frame {folder}/final.mdl 'ark:gunzip -c {folder}/ali.*.gz|' ark,t:p"
    )
    return table("p")


def test_the_lattice_step_writes_what_kaldis_does_and_suits_chain_training(kaldi):
    words = "--nj 2 --generate-ali-from-lats true --boost-silence 2 --beam 20"
    words += " noisy aligning/lang aligning/tri"
    kaldi(f"steps/align_fmllr_lats.sh {words} stock")
    assert "done 36 utterances, failed for 0" in kaldi(
        f"local/align_noisecomp_lats.sh {words} ours"
    )
    assert set(os.listdir("stock")) <= set(os.listdir("ours"))
    for name in ("final.mdl", "tree", "phones.txt", "num_jobs"):
        assert Path("ours", name).read_bytes() == Path("stock", name).read_bytes()
    said = kaldi(
        "cmp <(gunzip -c ours/fsts.*.gz) <(gunzip -c stock/fsts.*.gz) && lattice-align-phones "
        "--replace-output-symbols=true ours/final.mdl 'ark:gunzip -c ours/lat.*.gz|' ark:- | "
        "chain-get-supervision --lattice-input=true ours/tree ours/final.mdl ark:- ark:/dev/null"
    )
    assert "for 36 utterances, errors on 0" in said
    where = "noisy aligning/lang aligning/tri"
    kaldi(f"local/align_noisecomp.sh --nj 1 --fmllr true --boost-silence 2 --beam 20 {where} ali")
    assert phones_of("ours", kaldi) == phones_of("ali", kaldi)
    before = phones_of("ours", kaldi)
    said = kaldi(f"rm ours/lat.* ours/ali.*; local/align_noisecomp_lats.sh --stage 3 {words} ours")
    assert phones_of("ours", kaldi) == before and "backup" not in said


def test_the_lattice_step_names_the_utterances_that_it_loses(kaldi):
    edit("noisy/text", lambda text: text.replace(b"m3-02 ", b"m3-02 " + b"SEVEN " * 90))
    said = kaldi("local/align_noisecomp_lats.sh --nj 1 noisy aligning/lang aligning/tri out")
    assert "failed for 1" in said and Path("out/log/lost.txt").read_text() == "m3-02\n"


@pytest.mark.parametrize(
    ("model", "options", "data"),
    [
        ("tri1", "--per utterance", "noisy"),
        ("sat", "", "noisy"),
        ("tri1", "--per global --method data-driven-both --train-data train", "adapted/data"),
    ],
)
def test_a_folder_of_models_decodes_as_their_scores_do(model, options, data, kaldi, cli):
    kaldi(f"local/adapt_noisecomp.sh --nj 1 {options} {model} noisy adapted")
    step = f"local/decode_noisecomp.sh --nj 2 --acwt 0.066667 --adapted-dir adapted {model}/graph"
    assert "done 36 utterances, failed for 0" in kaldi(f"{step} {data} {model}/step")
    assert "gmm-latgen-faster " in Path(model, "step/log/decode.1.log").read_text()
    search = "--acwt", 0.066667, "--track-noise", "false", f"{model}/graph"
    cli("decode", *options.split(), *search, "noisy", f"{model}/own")
    assert step_rate(f"{model}/step") == pytest.approx(word_error_rate(f"{model}/own"), abs=0.01)


def test_a_folder_of_models_with_odd_names_transforms_and_a_missing_speaker(kaldi):
    kaldi("sed -i 's# f3$# a/%:1#' noisy/utt2spk; sed -i 's#^f3 #a/%:1 #' noisy/{spk2utt,cmvn.scp}")
    steady = "--noisecomp-opts '--track-noise false'"
    kaldi(f"local/decode_noisecomp_fmllr.sh --nj 2 {steady} sat/graph noisy sat/first")
    kaldi("local/adapt_noisecomp.sh --nj 1 --noisecomp-opts '--for-fmllr true' sat noisy adapted")
    step = "local/decode_noisecomp.sh --nj 1 --transform-dir sat/first sat/graph noisy adapted/out"
    kaldi(step)
    assert step_rate("adapted/out") == step_rate("sat/first")
    assert "no model for the speaker 'm3'" in kaldi(f"rm adapted/m3.mdl; {step}", False)
    assert Path("adapted/out/lat.1.gz").exists()


@pytest.mark.parametrize(("step", "model"), [("decode", "tri1"), ("decode_fmllr", "sat")])
def test_rescoring_keeps_the_compensation(step, model, kaldi):
    ours = step.replace("decode", "decode_noisecomp")
    kaldi(f"local/{ours}.sh --nj 2 {model}/graph noisy {model}/first")
    kaldi(
        f"local/decode_noisecomp.sh --rescore-dir {model}/first {model}/graph noisy {model}/again"
    )
    assert step_rate(f"{model}/again") == step_rate(f"{model}/first")
    assert "lattice-rescore-mapped" in Path(model, "again/log/decode.2.log").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "decode_noisecomp_fmllr.sh --nj 2 {} graph noisy tri1/out",
        "adapt_noisecomp.sh --nj 1 {} tri1 noisy out",
        "align_noisecomp_lats.sh --nj 1 {} noisy aligning/lang aligning/tri out",
    ],
)
def test_the_steps_take_a_method_from_outside_with_its_options(line, kaldi):
    Path("local/mine.py").write_text(RESEARCH_EXAMPLE)
    given = "--method local.mine:SoftMax --noisecomp-opts '--softness %s'"
    assert "--softness is '-1'" in kaldi("local/" + line.format(given % -1), False)
    assert "no effect" not in kaldi("local/" + line.format(given % 2))
    logs = [log.read_text() for log in Path(line.split()[-1], "log").glob("*.1.log")]
    assert all("--softness=2" in log for log in logs if "kaldi-noisecomp" in log) and logs
