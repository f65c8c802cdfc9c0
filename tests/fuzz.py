"""Fuzzes our parsers, with atheris installed: python tests/fuzz.py -max_total_time=300"""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["kaldi_noisecomp"]):
    from parsers import PARSERS

    from kaldi_noisecomp import NoiseCompError


def main():
    warnings.simplefilter("error", RuntimeWarning)
    work, parsers = Path(tempfile.mkdtemp()), list(PARSERS.values())
    (work / "corpus").mkdir()
    for index, (_, samples) in enumerate(parsers):
        for number, sample in enumerate(samples):
            (work / f"corpus/{index}-{number}").write_bytes(bytes([index]) + sample)

    def parse(data):
        """The first byte picks the parser."""
        (work / "input").write_bytes(data[1:])
        with suppress(NoiseCompError):
            parsers[sum(data[:1]) % len(parsers)][0](work / "input")

    atheris.Setup([*sys.argv, f"-artifact_prefix={work}/", str(work / "corpus")], parse)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
