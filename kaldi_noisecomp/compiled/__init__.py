"""What the Numba kernels share. Imported only when there is enough work to repay loading it."""
