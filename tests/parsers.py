"""Each of our parsers with sample inputs, for the property tests and the fuzzer."""

from pathlib import Path

from support import CONFIG, DELTAS, FIXTURES

from kaldi_noisecomp import read_environments, read_matrices, read_model, write_model
from kaldi_noisecomp.experiments.experiment_file import read_experiment
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.kaldi.graph import read_graph_arcs
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.features.bands import band_map
from kaldi_noisecomp.model.features.config import read_feature_config


def model(path):
    """Whatever is accepted must also be usable."""
    found = read_model(path)
    assert found.transitions.pdfs.max() < found.num_pdfs
    for binary in (True, False):
        write_model(found.with_gaussians(found.means, found.variances), "/dev/null", binary)


def segments(path):
    (path.parent / "wav.scp").write_text("r a.wav\n")
    (path.parent / "utt2spk").write_text("a s\nb s\n")
    path.replace(path.parent / "segments")
    read_data_dir(path.parent)


def samples(*names):
    return [Path(FIXTURES, "formats", name).read_bytes() for name in names]


# No scp file is among them: a mutated line could be a shell command.
PARSERS = {
    "model": (model, samples("triples.mdl", "tuples.mdl", "triples_text.mdl", "tuples_text.mdl")),
    "matrices": (
        lambda path: list(read_matrices(f"ark:{path}")),
        samples("cm.ark", "cm2.ark", "cm3.ark", "cmvn.ark", "text.ark", "empty_compressed.ark"),
    ),
    "alignments": (
        lambda path: list(read_alignments(f"ark:{path}")),
        [b"a 1 2\nb \0B\4\1\0\0\0\4\7\0\0\0", *samples("../noisy/kaldi_ali.gz")],
    ),
    "graph": (read_graph_arcs, samples("vector.fst", DELTAS / "graph/HCLG.fst")),
    "options": (
        lambda path: band_map(read_feature_config(path)),
        samples(CONFIG, "mfcc_hires.conf", "fbank_htk_magnitude.conf"),
    ),
    "segments": (segments, [b"a r 0.5 1.5\nb r 2 -1 0\n"]),
    "yaml": (
        read_experiment,
        [
            b"models: [a]\nmethods:\n  v: &x {method: vts, warp: no}\n"
            b"  w: *x\nconditions: {c: {data: d, snr: 5}}\n"
        ],
    ),
    "environments": (
        read_environments,
        [
            b'{"format": "kaldi-noisecomp-environments", "version": 1}\n'
            b'{"key": "a", "environment": {"exponent": 1, "channel": [1], "noise_mean": [2], '
            b'"noise_variance": [[3]], "normalisation": [[0], [1]]}}\n{"count": 1}\n'
        ],
    ),
}
