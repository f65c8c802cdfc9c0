import gzip
import os
import pickle
import subprocess
from pathlib import Path

import kaldi_native_io
import numpy as np
import pytest
from support import PROGRAM, matrices, only_matrix

from kaldi_noisecomp import Adapter, NoiseCompError, write_matrices
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.io.kaldi.tokens import pack_integers

pytestmark = pytest.mark.quick


def assert_same(actual, expected, tolerance=1e-4):
    assert list(actual) == list(expected)
    for key in expected:
        np.testing.assert_allclose(actual[key], expected[key], atol=tolerance, rtol=1e-6)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("ark:cm.ark", "cm.expected"),
        ("ark:cm2.ark", "cm2.expected"),
        ("ark:cm3.ark", "cm3.expected"),
        ("scp:ranges.scp", "ranges.expected"),
        ("ark,t:text.ark", "mfcc"),
        ("ark,s,cs:cat text.ark |", "mfcc"),
        ("ark:gzip -c mfcc.ark |", "mfcc"),
        ("scp:echo 'a tail -c +3 mfcc.ark |' |", "mfcc"),
    ],
)
def test_matrices_are_what_kaldi_reads(source, expected, formats):
    assert_same(matrices(source), matrices(f"ark:{expected}.ark"))


def test_an_empty_compressed_matrix_does_not_spoil_the_next(formats):
    table = matrices("ark:empty_compressed.ark")
    assert table["empty"].size == 0
    np.testing.assert_allclose(table["full"], [[1, 2], [3, 4]], atol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        b"a [\n 1 2\n 3 4 ]\n",
        b"a [1 2\r\n3 4]",
        b"a[\n1 2\n3 4 ]",
        b"a\t[ 1 2 ; 3 4 ]\n\n",
        b"\xef\xbb\xbfa  [\n1 2\n3e0 4 ]",
    ],
)
def test_text_as_people_type_it(text, tmp_path):
    (tmp_path / "a.ark").write_bytes(text)
    assert_same(matrices(f"ark:{tmp_path}/a.ark"), {"a": [[1, 2], [3, 4]]})


def test_standard_input(formats):
    script = "import kaldi_noisecomp as k; k.write_matrices('ark:-', k.read_matrices('ark:-'))"
    original = Path("mfcc.ark").read_bytes()
    assert subprocess.check_output([PROGRAM[0], "-c", script], input=original) == original


def test_alignments_in_binary_text_and_gzip(tmp_path):
    (tmp_path / "ali.gz").write_bytes(
        gzip.compress(b"a \0B" + pack_integers([2, 7, 9]) + b"b 1 2 3\nc \n")
    )
    found = {key: ids.tolist() for key, ids in read_alignments(f"ark:{tmp_path}/ali.gz")}
    assert found == {"a": [7, 9], "b": [1, 2, 3], "c": []}


@pytest.mark.parametrize("mode", ["ark,scp", "ark,t,scp"])
def test_other_libraries_read_what_we_write(mode, tmp_path, speech, deltas, monkeypatch):
    monkeypatch.setenv("PATH", os.environ["PATH"])  # kaldi-io edits it on import
    import kaldi_io

    table = {f"u{index}": matrix for index, matrix in enumerate(speech[:3])}
    write_matrices(f"{mode}:{tmp_path}/a.ark,{tmp_path}/a.scp", table.items())
    theirs = dict(kaldi_io.read_mat_ark(f"{tmp_path}/a.ark"))
    assert_same(theirs, table, 0)
    assert_same(matrices(f"scp:{tmp_path}/a.scp"), table, 0)
    with kaldi_native_io.SequentialFloatMatrixReader(f"scp:{tmp_path}/a.scp") as reader:
        assert_same({key: matrix.copy() for key, matrix in reader}, table, 0)
    ours, from_theirs = (Adapter(deltas).estimate(source.values()) for source in (table, theirs))
    np.testing.assert_array_equal(ours.noise_mean, from_theirs.noise_mean)


MATRIX = b"\0BFM " + pack_integers([1, 2]) + np.float32([1, 2]).tobytes()
REFUSED = {
    "cut or corrupt": b"a " + MATRIX[:-3],
    "duplicate key": (b"a " + MATRIX) * 2,
    "vector where a matrix belongs": b"a \0BFV " + pack_integers(1) + bytes(4),
    "found a vector": b"a \0B" + pack_integers([1, 5]),
    "ragged matrix: row 2": b"a [ 1 2\n 3 ]",
    "no number": b"a [ 1 x ]",
    "closing": b"a [ 1 2\n",
    "NaN or infinity at row 1, column 0": b"a [ 1 2\n nan 4 ]",
    "more bytes are claimed": b"a \0BFM " + pack_integers([2**31 - 1, 2**31 - 1]),
    "claims to be -1 x 5": b"a \0BCM " + bytes(8) + np.int32([-1, 5]).tobytes(),
    "a NumPy file": b"a NPY\x93NUMPY",
    "gzip data is cut": gzip.compress(b"a " + MATRIX)[:-9],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_archives_are_refused(cause, tmp_path):
    (tmp_path / "a.ark").write_bytes(REFUSED[cause])
    with pytest.raises(NoiseCompError, match=f"a.ark.*{cause}"):
        matrices(f"ark:{tmp_path}/a.ark")


def test_a_pickle_is_not_loaded(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "loaded"),)

    (tmp_path / "a.ark").write_bytes(b"a PKL" + pickle.dumps(Payload()))
    with pytest.raises(NoiseCompError, match="a pickle"):
        only_matrix(tmp_path / "a.ark")
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a mfcc.ark", "no offset"),
        ("a moved.ark:2", "archive has moved"),
        ("a mfcc.ark:99999", "ends before offset"),
        ("a mfcc.ark:2[20:31]", "does not fit a 28 x 13"),
        ("a mfcc.ark:2[0:1,0:13]", "does not fit"),
        ("a mfcc.ark:2[5:3]", "does not fit"),
        ("a", "no file follows"),
        ("a no-such-command |", "command was not found"),
        ("a tail -c +3 mfcc.ark; echo broken >&2; false |", "exit status 1: broken"),
    ],
)
def test_bad_scp_lines_are_refused_by_line(line, cause, formats, tmp_path):
    (tmp_path / "a.scp").write_text(f"fine mfcc.ark:2\n{line}\n")
    with pytest.raises(NoiseCompError, match=f"a.scp, line 2.*{cause}"):
        matrices(f"scp:{tmp_path}/a.scp")


def test_a_failed_output_pipe_is_an_error():
    with pytest.raises(NoiseCompError, match="exit status 3"):
        write_matrices("ark:| cat >/dev/null; exit 3", [("a", np.ones((2, 2)))])


def test_option_p_skips_as_kaldi_does(formats, tmp_path, caplog):
    (tmp_path / "a.scp").write_text("a missing.ark:5\nb mfcc.ark:2\nc mfcc.ark:9\nd false |\n")
    assert list(matrices(f"scp,p:{tmp_path}/a.scp")) == ["b"]
    assert caplog.text.count("skipping an entry") == 3
    (tmp_path / "a.ark").write_bytes(b"a " + MATRIX + b"b " + MATRIX[:-3])
    assert list(matrices(f"ark,p:{tmp_path}/a.ark")) == ["a"]
    for specifier in (f"ark,p,np:{tmp_path}/a.ark", "ark,p:missing.ark", "scp,p:missing.scp"):
        with pytest.raises(NoiseCompError):
            matrices(specifier)
