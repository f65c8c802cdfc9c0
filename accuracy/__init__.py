"""The accuracy guard and the tools for tuning. docs/accuracy.md describes their use."""

import os

# Each job is to use one core. This must precede importing NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
