"""This package holds the constants that were tuned, by stage and each with its reason.

Code reads them as attributes when it runs (`tuned.WARP_PRIOR`), so `python -m accuracy sweep` can
try other values. The defaults of options are in each package's `options.py`. Values that come from
a paper or from Kaldi, numerical limits and counts of iterations stand beside their code.
"""
