"""This package holds the constants that affect accuracy, by stage and each with its reason.

Code reads them as attributes when it runs (`tuned.WARP_PRIOR`), so `python -m accuracy sweep` can
try other values. The defaults of options are in each package's `options.py`.
"""
