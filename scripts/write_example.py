"""Writes examples/simulated_stock.csv: a Schaefer stock that is fished down and recovers."""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

R, K, Q, SIGMA = 0.4, 10_000, 0.002, 0.1
YEARS = np.arange(1996, 2026)

random, biomass = np.random.default_rng(1), K
lines = [
    "# Simulated, and no real fishery: Schaefer with r = 0.4 and K = 10000 t, so MSY = 1000 t.",
    "# The index is 0.002 times the biomass, with a lognormal error of sigma 0.1.",
    "Year,Catch (t),CPUE (kg/h)",
]
for year, mortality in zip(
    YEARS,
    np.interp(YEARS, [1996, 2008, 2012, 2016, 2025], [0.03, 0.36, 0.36, 0.12, 0.14]),
    strict=True,
):
    catch = round(mortality * biomass)
    lines.append(f"{year},{catch},{Q * biomass * random.lognormal(0, SIGMA):.2f}")
    run = solve_ivp(
        lambda _, b, c: R * b * (1 - b / K) - c, (0, 1), [biomass], args=[catch], rtol=1e-10
    )
    biomass = run.y[0, -1]
(Path(__file__).parents[1] / "examples/simulated_stock.csv").write_text("\n".join(lines) + "\n")
