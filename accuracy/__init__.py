"""This package guards accuracy and helps to tune constants. docs/accuracy.md describes its use."""

import os

# Each job is to use one core. This must precede importing NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["KALDI_NOISECOMP_STORE_GB"] = "0"  # a sweep changes constants, which no key holds
