"""This package holds what the Numba kernels share: a cache, a vector type and its functions.

It is imported only when there is enough work to repay loading Numba.
"""
