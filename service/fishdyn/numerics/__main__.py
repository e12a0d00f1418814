"""`python -m fishdyn.numerics` fills the cache of compiled kernels."""

import pkgutil
from importlib import import_module

from fishdyn import numerics

for module in pkgutil.walk_packages(numerics.__path__, f"{numerics.__name__}."):
    if not module.name.endswith("__main__"):
        import_module(module.name)
