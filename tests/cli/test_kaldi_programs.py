"""Kaldi's own programs read what we write, and we read their lattices. No scripts are needed."""

import csv
import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import matrices, rows, word_error_rate

from kaldi_noisecomp import NoiseCompError
from kaldi_noisecomp.io.kaldi.lattices import read_lattices

pytestmark = pytest.mark.skipif(
    not shutil.which("gmm-latgen-faster"), reason="put Kaldi's programs on PATH to try them"
)

NORMALISED = "apply-cmvn --utt2spk=ark:noisy/utt2spk scp:noisy/cmvn.scp scp:noisy/feats.scp ark:-"
FEATURES = {
    "tri1": f"{NORMALISED} | add-deltas ark:- ark:-",
    "sat": f"{NORMALISED} | splice-feats $(cat sat/splice_opts) ark:- ark:- |"
    "transform-feats sat/final.mat ark:- ark:-",
}
SEARCH = "--acoustic-scale=0.083333 --beam=13 --max-active=7000 --allow-partial=true"
TRAINING_GRAPHS = (
    "compile-train-graphs --transition-scale=1 --self-loop-scale=0.1 aligning/tri/tree "
    "aligning/tri/final.mdl aligning/lang/L.fst ark:numbers.txt"
)


def shell(line):
    done = subprocess.run(["bash", "-o", "pipefail", "-ec", line], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def spelt(path, table="graph/words.txt"):
    words = {number: word for word, number in rows(table)}
    return [[key, *map(words.get, numbers)] for key, *numbers in rows(path)]


def write_transcripts_as_numbers():
    numbers = dict(rows("aligning/lang/words.txt"))
    numbers["NINE"] = Path("aligning/lang/oov.int").read_text().strip()
    lines = (" ".join([key, *map(numbers.get, words)]) for key, *words in rows("noisy/text"))
    Path("numbers.txt").write_text("".join(f"{line}\n" for line in lines))


@pytest.mark.parametrize(("model", "binary"), [("tri1", True), ("sat", False)])
def test_kaldi_scores_our_models_as_we_do(model, binary, recipe, cli):
    cli("adapt", "--binary", binary, model, "noisy", "out")
    cli("likes", "--track-noise", "false", model, "noisy", "ark:ours.ark")
    shell(f"{FEATURES[model]} | gmm-compute-likes out/f3.mdl ark:- ark:theirs.ark")
    ours, theirs = matrices("ark:ours.ark"), matrices("ark:theirs.ark")
    np.testing.assert_allclose(ours["f3-03"], theirs["f3-03"], atol=0.02)


def test_a_table_of_models_and_our_scores_decode_to_our_words(recipe, cli):
    steady = "--track-noise", "false"
    cli("decode", *steady, "graph", "noisy", "tri1/own")
    cli("adapt", "tri1", "noisy", "ark:models.ark")
    cli("likes", *steady, "tri1", "noisy", "ark:likes.ark")
    shell(
        f"{FEATURES['tri1']} | gmm-latgen-map {SEARCH} --utt2spk=ark:noisy/utt2spk tri1/final.mdl "
        "ark:models.ark graph/HCLG.fst ark:- ark:/dev/null ark,t:by_models;"
        f"latgen-faster-mapped {SEARCH} tri1/final.mdl graph/HCLG.fst ark:likes.ark ark:/dev/null "
        "ark,t:by_scores"
    )
    assert spelt("by_models") == spelt("by_scores") == rows("tri1/own/hyp.txt")


def test_kaldi_applies_both_kinds_of_transform(recipe, cli):
    steady = "--track-noise", "false"
    cli("decode", "--fmllr", *steady, "sat/graph", "noisy", "sat/own")
    cli("decode", "--method", "none", "sat/graph", "noisy", "sat/none")
    cli("adapt", "--for-fmllr", "true", "sat", "noisy", "ark:models.ark")
    through = f"{FEATURES['sat']} | transform-feats --utt2spk=ark:noisy/utt2spk ark:sat/own/%s"
    shell(
        f"{through % 'noisecomp_trans.1'} ark:- ark:- | gmm-latgen-map {SEARCH} "
        "--utt2spk=ark:noisy/utt2spk sat/final.mdl ark:models.ark sat/graph/HCLG.fst ark:- "
        f"ark:/dev/null ark,t:compensated; {through % 'trans.1'} ark:- ark:- | "
        f"gmm-latgen-faster {SEARCH} sat/final.mdl sat/graph/HCLG.fst ark:- ark:/dev/null "
        "ark,t:clean"
    )
    assert spelt("compensated", "sat/graph/words.txt") == rows("sat/own/hyp.txt")
    lines = (" ".join(row) + "\n" for row in spelt("clean", "sat/graph/words.txt"))
    Path("clean.txt").write_text("".join(lines))
    said = shell("compute-wer --print-args=false --text ark:noisy/text ark:clean.txt")
    assert float(said.split()[1]) < 0.5 * word_error_rate("sat/none")


def test_kaldi_reads_our_alignments(recipe, cli):
    cli("align", "--kaldi-graph", "true", "noisy", "aligning/lang", "aligning/tri", "ali")
    model, read = "aligning/tri/final.mdl", "'ark:gunzip -c ali/ali.1.gz|'"
    shell(
        f"ali-to-phones --ctm-output {model} {read} kaldi.ctm;"
        f"convert-ali {model} {model} aligning/tri/tree {read} ark:converted.ark"
    )
    names = {number: name for name, number in rows("aligning/tri/phones.txt")}
    assert [[*row[:4], names[row[4]]] for row in rows("kaldi.ctm")] == rows("ali/phones.ctm")
    assert Path("converted.ark").read_bytes() == gzip.decompress(Path("ali/ali.1.gz").read_bytes())


def test_scores_for_aligning_give_our_alignment_and_lattices_for_chain_training(recipe, cli):
    options = "--boost-silence", 3
    where = "noisy", "aligning/lang", "aligning/tri", "ali"
    cli("align", "--kaldi-graph", "true", "--fmllr", "true", "--beam", 40, *options, *where)
    options += "--transforms", "ark:ali/noisecomp_trans.1", "--graph-dir", "aligning/lang"
    cli("likes", "--for-aligning", *options, "aligning/tri", "noisy", "ark:likes.ark")
    write_transcripts_as_numbers()
    model = "aligning/tri/final.mdl"
    said = shell(
        f"{TRAINING_GRAPHS} ark:- | latgen-faster-mapped --beam=40 --word-determinize=false "
        f"{model} ark:- ark:likes.ark ark:lat ark:/dev/null ark:best.ark;"
        f"lattice-align-phones --replace-output-symbols=true {model} ark:lat ark:- |"
        f"chain-get-supervision --lattice-input=true aligning/tri/tree {model} ark:- ark:chain"
    )
    assert Path("best.ark").read_bytes() == gzip.decompress(Path("ali/ali.1.gz").read_bytes())
    assert "supervision information for 36 utterances, errors on 0" in said


def test_rescoring_with_our_scores_keeps_the_compensation(recipe, cli):
    cli("best-paths", "graph", "tri1", "noisy", "ark:paths")
    cli("likes", "tri1", "noisy", "ark:likes.ark")
    shell("lattice-rescore-mapped tri1/final.mdl ark:paths ark:likes.ark ark:again")

    def costs(name):
        found = read_lattices(f"ark:{name}")
        return [sum(arc.acoustic_cost for arc in lattice.arcs) for _, lattice in found]

    np.testing.assert_allclose(costs("again"), costs("paths"), rtol=1e-4)


def decode_unadapted(folder):
    Path(folder).mkdir()
    shell(
        f"{FEATURES['tri1']} | gmm-latgen-faster {SEARCH} tri1/final.mdl graph/HCLG.fst ark:- "
        f"'ark:|gzip -c >{folder}/lat.1.gz'"
    )
    return f"ark:gunzip -c {folder}/lat.1.gz|"


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize("is_compact", ["true", "false"])
def test_we_find_kaldis_best_paths_in_its_lattices(form, is_compact, recipe):
    shell(f"lattice-copy --write-compact={is_compact} '{decode_unadapted('stock')}' {form}:lat")
    lattices, found = dict(read_lattices("ark:lat")), {}
    for weight in (2, 30):
        shell(f"lattice-best-path --lm-scale={weight} ark:lat ark,t:best")
        found[weight] = [[key, *map(str, one.best_words(weight))] for key, one in lattices.items()]
        assert found[weight] == rows("best")
    assert found[2] != found[30]
    Path("cut").write_bytes(Path("lat").read_bytes()[:-9])
    with pytest.raises(NoiseCompError, match="cut or corrupt"):
        list(read_lattices("ark:cut"))


def test_a_row_of_an_experiment_has_the_rate_of_kaldis_scoring(recipe, cli):
    shell(f"lattice-best-path --lm-scale=14 '{decode_unadapted('stock')}' ark,t:best")
    Path("best.txt").write_text("".join(" ".join(row) + "\n" for row in spelt("best")))
    said = shell("compute-wer --print-args=false --text ark:noisy/text ark:best.txt")
    Path("e.yaml").write_text(
        "models: [tri1]\nconditions: [noisy]\nbaseline: Kaldi\n"
        "methods: {Kaldi: {decode-dir: stock, lmwt: 14}}"
    )
    cli("evaluate", "e.yaml", "out")
    (row,) = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert row["wer"] == said.split()[1] and float(row["wer"]) > 0
