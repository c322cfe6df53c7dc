"""Compiling, the cache, SIMD and callbacks: the only code that touches Numba's internals."""
