"""This package implements VTS as fused SIMD kernels, which Numba compiles.

It is imported only when there is enough work to repay loading Numba.
"""
