"""VTS as fused SIMD kernels, compiled by Numba. Imported only when there is enough work."""
