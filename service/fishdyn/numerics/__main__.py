"""`python -m fishdyn.numerics` fills the cache of compiled kernels."""

from fishdyn.numerics.kernel_cache import fill

fill()
