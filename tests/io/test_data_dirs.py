import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, edit, matrices, sound_models, tree, write_data_dir

from kaldi_noisecomp import read_model
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.corpus.corpus import Corpus

INDEXES = ["feats.scp", "cmvn.scp", "utt2spk", "spk2utt", "text"]


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw.replace(b" ", b"\t"),
        lambda raw: raw.replace(b"\n", b" \r\n\r\n"),
        lambda raw: b"\n".join(reversed(raw.splitlines())),
        lambda raw: b"\xef\xbb\xbf" + raw,
        lambda raw: raw.decode().encode("utf-16"),
    ],
    ids=["tabs", "crlf", "unsorted", "bom", "utf16"],
)
def test_index_files_as_people_save_them(change, recipe, cli):
    cli("decode", "graph", "noisy", "tri1/before")
    for name in INDEXES:
        edit(f"noisy/{name}", change)
    cli("decode", "graph", "noisy", "tri1/after")
    assert tree("tri1/before") == tree("tri1/after")


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_keys_and_words_keep_their_bytes(encoding, recipe, cli):
    def rename(raw):
        return raw.replace(b"f3", "fé\xa0x".encode(encoding)).replace(
            b"TWO", "ZWÖ".encode(encoding)
        )

    cli("decode", "graph", "noisy", "tri1/before")
    for path in [*(f"noisy/{name}" for name in INDEXES), "graph/words.txt"]:
        edit(path, rename)
    cli("decode", "graph", "noisy", "tri1/after")
    assert tree("tri1/after") == {name: rename(raw) for name, raw in tree("tri1/before").items()}
    assert cli("adapt", "tri1", "noisy", "ark:-").out.startswith(rename(b"f3 \0B"))


@pytest.mark.parametrize("missing", ["spk2utt", "utt2spk", "cmvn.scp", "text"])
def test_optional_files(missing, recipe, cli):
    cli("decode", "graph", "noisy", "tri1/decode")
    before = Path("tri1/decode/hyp.txt").read_text()
    Path("noisy", missing).unlink()
    cli("decode", "graph", "noisy", "tri1/decode")
    assert Path("tri1/decode/hyp.txt").read_text() == before
    assert Path("tri1/decode/wer").exists() == (missing != "text")


def test_adaptation_never_reads_transcripts(recipe, cli):
    before = cli("adapt", "tri1", "noisy", "ark:-").out
    Path("noisy/text").write_bytes(b"\0")
    assert cli("adapt", "tri1", "noisy", "ark:-").out == before


@pytest.mark.parametrize("model", ["tri1", "sat"])
def test_a_split_directory_gives_its_speakers_models(model, recipe, cli):
    Path("sat/full.mat").unlink()  # it is recovered from the whole data, not the job's share
    cli("adapt", model, "noisy", "whole")
    Path("conf").rename("noisy/conf")
    Path("noisy/split2/2").mkdir(parents=True)
    for name in INDEXES:
        lines = Path("noisy", name).read_text().splitlines(True)
        Path("noisy/split2/2", name).write_text(
            "".join(line for line in lines if line.startswith("m3"))
        )
    cli("adapt", model, "noisy/split2/2", "part")
    assert tree("part") == {"m3.mdl": tree("whole")["m3.mdl"]}


def test_keys_cannot_leave_the_output_directory(recipe, cli, speech):
    keys = ["../up", str(recipe.parent / "absolute"), "..", "a/b", "a%2Fb"]
    write_data_dir("odd", dict(zip(keys, speech, strict=False)), speaker_of=str)
    before = set(recipe.parent.rglob("*"))
    cli("adapt", "tri1", "odd", "out")
    assert set(recipe.parent.rglob("*")) - before == {
        recipe / "out",
        recipe / "out/.kaldi-noisecomp.json",
        *(recipe / "out").glob("*.mdl"),
    }
    assert len(sound_models("out")) == 5


def test_paths_with_spaces_in_scp_files(recipe, cli):
    before = cli("adapt", "tri1", "noisy", "ark:-").out
    edit("noisy/feats.scp", lambda raw: raw.replace(b" noisy/", b" %s/noisy/" % bytes(recipe)))
    assert cli("adapt", "tri1", "noisy", "ark:-").out == before


def test_audio_through_segments_and_pipes(recipe, cli, deltas):
    first, second = (soundfile.read(DATA / f"audio/f3-0{n}.flac", dtype="int16")[0] for n in (0, 1))
    soundfile.write("long file.wav", np.concatenate([first, second]), 8000)
    end = (len(first) + len(second)) / 8000 + 0.2
    for name, files in {
        "whole": {"wav.scp": f"b {DATA}/audio/f3-01.flac\n"},
        "cut": {"wav.scp": "r long file.wav\n", "segments": f"b r {len(first) / 8000} -1\n"},
        "piped": {
            "wav.scp": "r cat 'long file.wav' |\n",
            "segments": f"a r 0 1\nb r {len(first) / 8000} {end}\n",
        },
    }.items():
        Path(name).mkdir()
        for file, content in files.items():
            Path(name, file).write_text(content)
    whole, cut, piped = (
        Corpus(read_data_dir(name), deltas.front_end).speaker("b").features("b")
        for name in ("whole", "cut", "piped")
    )
    assert np.array_equal(whole, cut) and np.array_equal(whole, piped)
    cli("adapt", "--nj", 2, "tri1", "piped", "out")
    assert read_model("out/b.mdl").dim == 39


@pytest.mark.parametrize(
    ("wav", "segments", "cause"),
    [
        ("formats/speech_16000.wav", "", "sampled at 16000 Hz, but conf/mfcc.conf says 8000"),
        ("formats/mfcc.ark", "", "not readable audio"),
        ("cut.wav", "", "cut.wav is cut"),
        ("formats/speech.wav", "u r 0 5", "segments, line 1: the segment 0 to 5 s is outside"),
        ("formats/speech.wav", "u r 2 1", "start before end"),
        ("formats/speech.wav", "u other 0 1", "no recording 'other'"),
    ],
)
def test_bad_audio(wav, segments, cause, recipe, cli):
    Path("cut.wav").write_bytes(Path("formats/speech.wav").read_bytes()[:999])
    Path("audio").mkdir()
    Path("audio/wav.scp").write_text(f"r {wav}\n")
    if segments:
        Path("audio/segments").write_text(segments)
    assert cause in cli.refuses("adapt", "tri1", "audio", "out")


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("feats.scp", lambda raw: raw + raw.splitlines(True)[0], "line 37: duplicate key 'f3-00'"),
        ("feats.scp", lambda raw: re.sub(rb":\d+", b"", raw), "no offset"),
        ("feats.scp", lambda raw: b"", "lists no utterances"),
        ("feats.ark", lambda raw: raw[:-100], "line 36 ('m3-17'): noisy/feats.ark, byte"),
        ("utt2spk", lambda raw: raw.split(b"\n", 1)[1], "no speaker for utterance 'f3-00'"),
        ("cmvn.scp", lambda raw: raw.splitlines()[0], "no speaker 'm3'"),
        (
            "cmvn.scp",
            lambda raw: raw.replace(b"cmvn.ark:3", b"feats.ark:6"),
            "CMVN statistics have shape",
        ),
    ],
)
@pytest.mark.parametrize("out", ["out", "ark:-", "ark,scp:a.ark,a.scp"])
def test_bad_data_leaves_no_output(file, change, cause, out, recipe, cli):
    edit(f"noisy/{file}", change)
    before = set(recipe.rglob("*"))
    assert cause in cli.refuses("adapt", "tri1", "noisy", out)
    assert set(recipe.rglob("*")) == before


@pytest.mark.parametrize("jobs", [1, 2])
def test_nan_in_the_last_utterance(jobs, recipe, cli):
    utterances = matrices("scp:noisy/feats.scp")
    utterances["m3-16"][5, 2] = np.nan
    write_data_dir("bad", utterances)
    assert "NaN or infinity at row 5, column 2" in cli.refuses(
        "adapt", "--nj", jobs, "tri1", "bad", "ark:-"
    )


def test_features_that_have_deltas_already(recipe, cli, speech):
    write_data_dir("bad", {"a": np.tile(speech[0], 3)})
    assert "deltas or splicing already" in cli.refuses("adapt", "tri1", "bad", "out")
