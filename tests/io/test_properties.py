"""Round trips and damaged files. The methods' properties are in test_every_method.py."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from parsers import PARSERS
from support import FIXTURES

from kaldi_noisecomp import AcousticModel, NoiseCompError, read_model, write_model

TRANSITIONS = read_model(FIXTURES / "formats/tuples.mdl").transitions


@st.composite
def models(draw):
    pdfs = int(TRANSITIONS.pdfs.max()) + 1
    offsets = np.cumsum([0, *draw(st.lists(st.integers(1, 4), min_size=pdfs, max_size=pdfs))])
    shape = (int(offsets[-1]), draw(st.integers(1, 6)))
    means = draw(arrays(np.float32, shape, elements=st.floats(-512, 512, width=32)))
    variances = draw(arrays(np.float32, shape, elements=st.floats(2**-14, 2**14, width=32)))
    weights = np.float32(1 / np.repeat(np.diff(offsets), np.diff(offsets)))
    return AcousticModel(weights, means, variances, offsets, TRANSITIONS)


@settings(max_examples=40)
@given(model=models(), binary=st.booleans())
def test_models_round_trip(model, binary, tmp_path):
    write_model(model, tmp_path / "a.mdl", binary)
    again = read_model(tmp_path / "a.mdl")
    np.testing.assert_allclose(again.means, model.means, rtol=1e-6, atol=1e-30)
    np.testing.assert_allclose(again.variances, model.variances, rtol=1e-6)
    assert again.pdf_offsets.tolist() == model.pdf_offsets.tolist()
    write_model(again, tmp_path / "b.mdl", binary)
    assert (tmp_path / "a.mdl").read_bytes() == (tmp_path / "b.mdl").read_bytes()


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=120)
@given(data=st.data())
def test_mutated_files_raise_only_our_error(name, data, tmp_path):
    parse, samples = PARSERS[name]
    content = bytearray(data.draw(st.sampled_from(samples)))
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 4))] = data.draw(st.binary(max_size=4))
    (tmp_path / "input").write_bytes(content)
    with suppress(NoiseCompError):
        parse(tmp_path / "input")


@pytest.mark.parametrize("name", ["model", "graph", "environments"])
@settings(max_examples=80)
@given(data=st.data())
def test_cut_files_are_always_refused(name, data, tmp_path):
    parse, samples = PARSERS[name]
    content = data.draw(st.sampled_from(samples))
    (tmp_path / "input").write_bytes(content[: data.draw(st.integers(0, len(content) - 3))])
    with pytest.raises(NoiseCompError):
        parse(tmp_path / "input")
