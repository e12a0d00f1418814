"""The models of the benchmarks, as fishdyn and scipy take them."""

from scipy.integrate import solve_ivp


def predator_and_prey(serial):
    """Rosenzweig-MacArthur. The serial number is in its text, so each has to be compiled."""
    return {
        "equations": {
            "x": f"r*x*(1 - x/{3 + serial * 1e-6:.6f}) - a*x*y/(b + x)",
            "y": "c*a*x*y/(b + x) - m*y - E*y",
        },
        "catch": {"y": "E*y"},
        "parameters": {"r": 1, "a": 1, "b": 1, "c": 0.8, "m": 0.1, "E": 0.4},
        "initial": {"x": 1, "y": 1},
    }


QUESTIONS = {
    "trajectories": {"t_end": 50, "num_points": 501},
    "equilibria": {},
    "thresholds": {"parameter": "E"},
    "bifurcations": {"parameter": "E", "range": [0.01, 0.7]},
}

COMPETITION = "lotka-volterra-competition"
ENSEMBLE = {"model": {"id": COMPETITION}, "strategies": [{"name": "unfished"}], "t_end": 50}
RANGES = {"a": (1.6, 2.4), "b": (0.9, 1.3), "c": (0.8, 1.2), "d": (0.7, 1.1)}
UNCERTAINTY = {
    name: {"distribution": "uniform", "low": low, "high": high}
    for name, (low, high) in RANGES.items()
}


def competition_rates(_, state, a=2, b=1.1, c=1, d=0.9):
    x, y = state.tolist()
    return [a * x - b * x * y - 0.1 * x * x, -c * y + d * x * y - 0.1 * y * y]


def predator_and_prey_rates(_, state, effort=0.4):
    x, y = state.tolist()
    eaten = x * y / (1 + x)
    return [x * (1 - x / 3) - eaten, 0.8 * eaten - (0.1 + effort) * y]


def reference(rates, initial, times, *arguments):
    """scipy's DOP853 with short steps, which is right to about 1e-13. A row for each state."""
    options = {"rtol": 1e-13, "atol": 1e-20, "max_step": 0.05, "args": arguments}
    return solve_ivp(rates, times[[0, -1]], initial, "DOP853", times, **options).y


def ponds(count):
    """Separate logistic stocks under one effort."""
    names = [f"P{k}" for k in range(count)]
    return {
        "equations": {name: f"r*{name}*(1-{name}/K)-E*{name}" for name in names},
        "parameters": {"r": 0.8, "K": 1000, "E": 0.2},
        "initial": dict.fromkeys(names, 500),
    }


def twelve_ponds():
    """A comparison of strategies with a band for every day of ten years."""
    return {
        "model": ponds(12),
        "t_end": 120,
        "num_points": 3651,
        "uncertainty": {"r": {"distribution": "uniform", "low": 0.6, "high": 1}},
        "strategies": [{"name": "steady effort"}],
    }
