"""As many different models as a benchmark wants."""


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
