import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import DELTAS, FIXTURES

from kaldi_noisecomp import NoiseCompError, read_model, write_model
from kaldi_noisecomp.io.kaldi.tokens import pack_integers

pytestmark = pytest.mark.quick

MODEL = DELTAS / "final.mdl"
TINY = (FIXTURES / "formats/triples.mdl").read_bytes()


def rewritten(model, tmp_path, binary=True):
    write_model(model, tmp_path / "out.mdl", binary)
    return (tmp_path / "out.mdl").read_bytes()


def from_bytes(content, tmp_path):
    (tmp_path / "in.mdl").write_bytes(content)
    return read_model(tmp_path / "in.mdl")


def gmms_as(model, dtype="<f4", gconsts=True, tokens=(b"<DiagGMM> ", b"</DiagGMM> ")):
    """The model in the dialects of other Kaldi builds."""
    parts = [b"\0B", model.transitions.encode(True), b"<DIMENSION> ", pack_integers(model.dim)]
    parts += [b"<NUMPDFS> ", pack_integers(model.num_pdfs)]
    names = [b"GCONSTS", b"WEIGHTS", b"MEANS_INVVARS", b"INV_VARS"]
    for start, end in zip(model.pdf_offsets, model.pdf_offsets[1:], strict=False):
        parts.append(tokens[0])
        for name, array in list(zip(names, model._stored, strict=True))[not gconsts :]:
            part = array[start:end].astype(dtype)
            kind = (b"F" if dtype == "<f4" else b"D") + (b"V" if part.ndim == 1 else b"M")
            parts += [b"<%s> %s " % (name, kind), pack_integers(part.shape), part.tobytes()]
        parts.append(tokens[1])
    return b"".join(parts)


@pytest.mark.parametrize(
    "path", [MODEL, FIXTURES / "sat/final.mdl", FIXTURES / "formats/tuples.mdl"]
)
def test_binary_and_text_round_trips_give_the_same_bytes(path, tmp_path):
    assert rewritten(read_model(path), tmp_path) == path.read_bytes()
    through_text = from_bytes(rewritten(read_model(path), tmp_path, binary=False), tmp_path)
    assert rewritten(through_text, tmp_path) == path.read_bytes()


@pytest.mark.parametrize("kind", ["triples", "tuples"])
def test_text_models_and_transition_ids_agree_with_kaldi(kind, formats):
    binary, text = read_model(f"{kind}.mdl"), read_model(f"{kind}_text.mdl")
    expected = list(map(int, Path(f"{kind}_pdfs.txt").read_text().split()[1:]))
    assert binary.transitions.pdfs[1:].tolist() == text.transitions.pdfs[1:].tolist() == expected
    assert np.unique(binary.transitions.phones[1:]).tolist() == [1, 2, 3]
    np.testing.assert_allclose(text.means, binary.means, rtol=1e-5)


def test_gconsts_of_a_changed_model_are_kaldis(tmp_path):
    original = read_model(MODEL)
    again = from_bytes(rewritten(replace(original), tmp_path), tmp_path)
    np.testing.assert_allclose(again._stored.gconsts, original._stored.gconsts, rtol=1e-5)


def test_a_model_that_was_read_cannot_be_changed_unnoticed():
    with pytest.raises(ValueError, match="read-only"):
        read_model(MODEL).means[0, 0] = 1


@pytest.mark.parametrize(
    "dialect",
    [{"dtype": "<f8"}, {"gconsts": False}, {"tokens": (b"<DiagGMMBegin> ", b"<DiagGMMEnd> ")}],
)
def test_other_dialects_read_alike(dialect, tmp_path):
    original = read_model(MODEL)
    model = from_bytes(gmms_as(original, **dialect), tmp_path)
    np.testing.assert_allclose(model.means, original.means, rtol=1e-6)
    written = from_bytes(rewritten(model, tmp_path), tmp_path)
    np.testing.assert_allclose(written._stored.gconsts, original._stored.gconsts, rtol=1e-5)


def test_double_precision_is_written_back_as_it_was(tmp_path):
    double = gmms_as(read_model(MODEL), "<f8")
    assert rewritten(from_bytes(double, tmp_path), tmp_path) == double


def test_pipes_and_gzip(tmp_path):
    write_model(read_model(f"cat '{MODEL}' |"), f"| gzip -c > {tmp_path}/model.gz")
    assert rewritten(read_model(tmp_path / "model.gz"), tmp_path) == MODEL.read_bytes()


@pytest.mark.parametrize("value", [np.nan, 0, -1, np.inf])
def test_an_unsound_model_is_never_written(value, tmp_path):
    model = read_model(MODEL)
    variances = model.variances.copy()
    variances[3, 2] = value
    with pytest.raises(NoiseCompError, match="Gaussian 3"):
        write_model(model.with_gaussians(model.means, variances), tmp_path / "out.mdl")
    assert not list(tmp_path.iterdir())


HEAD = TINY[: TINY.index(b"<DIMENSION>")]
AT_VARIANCE = TINY.index(b"<INV_VARS> FM ") + 24
REFUSED = {
    "nnet3 or chain": HEAD + b"<Nnet3> \n",
    "an SGMM": HEAD + b"<SGMM> <NUMPDFS> ",
    "full-covariance": b"\0B<FullGMM> <GCONSTS> ",
    "single GMM": b"\0B<DiagGMM> <GCONSTS> ",
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n",
    "ends early": b"",
    "cut or corrupt": TINY[:-30],
    "more data follows": TINY + TINY,
    "outside its limits": HEAD + b"<DIMENSION> " + pack_integers(2**30),
    "more bytes are claimed": TINY.replace(
        b"<WEIGHTS> FV \4\1\0\0\0", b"<WEIGHTS> FV \4\0\0\0\x7f"
    ),
    "not positive": TINY[:AT_VARIANCE] + struct.pack("<f", -1) + TINY[AT_VARIANCE + 4 :],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(cause, tmp_path):
    with pytest.raises(NoiseCompError, match=f"in.mdl.*{cause}"):
        from_bytes(REFUSED[cause], tmp_path)


def test_a_false_header_in_a_pipe_meets_the_stated_limit(tmp_path):
    (tmp_path / "in.mdl").write_bytes(REFUSED["more bytes are claimed"])
    with pytest.raises(NoiseCompError, match="over the limit"):
        read_model(f"cat {tmp_path}/in.mdl |")
