"""fMLLR transforms of both kinds, and the directories that hold them."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import matrices, tree

from kaldi_noisecomp import load_model_dir, write_matrices
from kaldi_noisecomp.decoding.options import TransformOptions
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.search.options import SearchOptions
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.decoding.transforms.fmllr import FmllrStats
from kaldi_noisecomp.model.gaussians.posteriors import aligned_posteriors


def error_rate(cli, *options):
    """Of a search through what `likes` writes. Also gives the log."""
    log = cli("likes", *options, "sat", "noisy", "ark:likes.ark").err
    graph, options = Graph(Path("sat/graph"), load_model_dir("sat").final.model), SearchOptions()
    search = graph.search_for(0, options)
    paths = {key: search.best_path([m], options) for key, m in matrices("ark:likes.ark").items()}
    words = {key: [graph.words[word] for word in path.words] for key, path in paths.items()}
    text = {key: rest for key, *rest in map(str.split, Path("noisy/text").read_text().splitlines())}
    return compute_wer(text, words).rate, log


def test_the_clean_model_gains_more_from_our_directory_than_from_plain_fmllr(recipe, cli):
    cli("decode", "--fmllr", "sat/graph", "noisy", "sat/ours")
    cli("decode", "--fmllr", "--method", "none", "sat/graph", "noisy", "sat/plain")
    ours, plain = (
        error_rate(cli, "--method", "none", "--transforms", f"ark:sat/{name}/trans.1")[0]
        for name in ("ours", "plain")
    )
    assert ours < 0.5 * plain
    assert tree("sat/plain")["trans.1"] == tree("sat/plain")["noisecomp_trans.1"]


def test_transforms_of_either_kind_do_no_worse_than_the_first_pass(recipe, cli):
    cli("decode", "--fmllr", "sat/graph", "noisy", "sat/ours")
    cli("decode", "--fmllr", "--method", "none", "sat/graph", "noisy", "sat/plain")
    write_matrices("ark:useless.ark", [(name, 3 * np.eye(24, 25)) for name in ("f3", "m3")])
    first, _ = error_rate(cli)
    for file, is_converted in {
        "sat/ours/noisecomp_trans.1": False,
        "released/sat_trans.ark": False,
        "sat/ours/trans.1": True,
        "sat/plain/trans.1": True,
    }.items():
        rate, log = error_rate(cli, "--transforms", f"ark:{file}")
        assert rate <= first + 0.5 and ("fits the clean model" in log) == is_converted, file
    assert error_rate(cli, "--transforms", "ark:useless.ark")[0] <= first + 0.5


def test_our_transforms_are_preferred_unless_they_are_stale(recipe, cli):
    def likes(kaldis, ours=None):
        preferred = ["--preferred-transforms", f"ark:{ours}"] if ours else []
        return cli(
            "likes", "--transforms", f"ark:{kaldis}", *preferred, "sat", "noisy", "ark:-"
        ).out

    cli("decode", "--fmllr", "sat/graph", "noisy", "sat/ours")
    kaldis, ours = "sat/ours/trans.1", "sat/ours/noisecomp_trans.1"
    assert likes(kaldis, ours) == likes(ours) != likes(kaldis)
    write_matrices("ark:stale", [("f3", 2 * np.eye(24, 25)), ("gone", np.eye(24, 25))])
    assert likes(kaldis, "stale") == likes(kaldis)


def test_likes_makes_the_earlier_passes_of_decode(recipe, cli):
    cli("decode", "--fmllr", "sat/graph", "noisy", "sat/ours")
    given = ["--transforms", "ark:sat/ours/noisecomp_trans.1"]
    plain, passes, mllr = (
        cli("likes", *options, "sat", "noisy", "ark:-").out
        for options in (
            given,
            ["--fmllr", "--graph-dir", "sat/graph"],
            [*given, "--mllr", "--graph-dir", "sat/graph"],
        )
    )
    assert plain == passes != mllr
    assert "--graph-dir" in cli.refuses("likes", "--mllr", "sat", "noisy", "ark:-")


def test_fmllr_with_a_graph_gives_the_transforms_of_decode(recipe, cli):
    cli("decode", "--fmllr", "sat/graph", "noisy", "sat/ours")
    cli(
        "best-paths",
        "--beam",
        10,
        "--max-active",
        2000,
        "sat/graph",
        "sat",
        "noisy",
        "ark:| gzip >lat.gz",
    )
    lattices = gzip.decompress(Path("lat.gz").read_bytes()).decode().split("\n\n")[:-1]
    firsts = ((text.split()[0], text.split()[4].split(",")[2]) for text in lattices)
    Path("ali").write_text("".join(f"{key} {ids.replace('_', ' ')}\n" for key, ids in firsts))
    options = ["--graph-dir", "sat/graph", "--write-kaldi-transforms", "ark:clean"]
    cli("fmllr", *options, "sat", "noisy", "ark:ali", "ark:own")
    assert Path("own").read_bytes() == Path("sat/ours/noisecomp_trans.1").read_bytes()
    np.testing.assert_allclose(
        matrices("ark:clean")["f3"], matrices("ark:sat/ours/trans.1")["f3"], atol=0.3
    )


@pytest.mark.parametrize(
    ("kind", "scale", "shift"), [("diag", 1.3, 2), ("offset", 1, 2), ("none", 1, 0)]
)
def test_smaller_transforms_recover_a_known_map(kind, scale, shift, deltas):
    model, random = deltas.final.model, np.random.default_rng(0)
    gaussians = random.integers(model.num_gaussians, size=20_000)
    clean = random.normal(model.means[gaussians], np.sqrt(model.variances[gaussians]))
    posteriors = aligned_posteriors(model, clean, model.gaussian_pdfs[gaussians])
    true = posteriors._replace(values=1.0 * (posteriors.gaussians == gaussians[posteriors.frames]))
    stats = FmllrStats(39)
    stats.add(model, (clean - shift) / scale, true, np.ones(len(clean)))
    found = stats.solve(TransformOptions(fmllr_update_type=kind))
    np.testing.assert_allclose(found[:, :-1], scale * np.eye(39), atol=0.03)
    np.testing.assert_allclose(found[:, -1], shift, atol=0.25)


def test_decode_removes_its_own_stale_transforms(recipe, cli):
    cli("decode", "--fmllr", "--fmllr-passes", 1, "graph", "noisy", "tri1/decode")
    assert set(tree("tri1/decode")) == {
        "hyp.txt",
        "words.ctm",
        "wer",
        "trans.1",
        "noisecomp_trans.1",
        "num_jobs",
    }
    cli("decode", "graph", "noisy", "tri1/decode")
    assert set(tree("tri1/decode")) == {"hyp.txt", "words.ctm", "wer"}


@pytest.mark.parametrize(
    ("files", "options"),
    [("lat.1.gz lat.2.gz", ["--fmllr"]), ("lat.1.gz trans.1", []), ("trans.1", [])],
)
def test_decode_spares_a_recipe_steps_directory(files, options, recipe, cli):
    Path("tri1/decode").mkdir()
    for name in ["num_jobs", *files.split()]:
        shutil.copyfile("noisy/text", f"tri1/decode/{name}")
    before = tree("tri1/decode")
    cli("decode", *options, "graph", "noisy", "tri1/decode")
    assert tree("tri1/decode/noisecomp_backup_1") == before
