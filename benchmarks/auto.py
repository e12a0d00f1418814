"""Debian's AUTO-07p as a peer: compiled and run directly, without its Python front end."""

import shutil
import subprocess
from pathlib import Path

LIBRARY = Path("/usr/lib/auto-07p/lib")
_UNUSED = "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


def is_installed():
    return LIBRARY.is_dir() and shutil.which("gfortran") is not None


def write(folder, rates, start, value, constants):
    """`rates` are Fortran expressions in u(1), u(2) and par(1)."""
    equations = "\n".join(f"f({row}) = {rate}" for row, rate in enumerate(rates, 1))
    states = "\n".join(f"u({row}) = {state!r}d0" for row, state in enumerate(start, 1))
    (folder / "model.f90").write_text(
        "subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)\ninteger ndim, icp(*), ijac\n"
        f"double precision u(ndim), par(*), f(ndim), dfdu(*), dfdp(*)\n{equations}\nend\n"
        "subroutine stpnt(ndim, u, par, t)\ninteger ndim\ndouble precision u(ndim), par(*), t\n"
        f"{states}\npar(1) = {value!r}d0\nend\n{_UNUSED}"
    )
    (folder / "fort.2").write_text("".join(f"{name} = {v}\n" for name, v in constants.items()))


def compile_model(folder):
    """With the flags of AUTO's own Makefile."""
    flags = ["-g", "-O2", "-fPIC", "-std=legacy", "-fopenmp"]
    command = ["gfortran", *flags, "model.f90", *sorted(LIBRARY.glob("*.o")), "-o", "model.exe"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def run(folder):
    """The parameter at each fold, branch point and Hopf point."""
    subprocess.run(["./model.exe"], cwd=folder, check=True, capture_output=True)
    rows = (line.split() for line in (folder / "fort.7").read_text().splitlines())
    return [float(row[4]) for row in rows if row[0] != "0" and row[2] in ("1", "2", "3")]
