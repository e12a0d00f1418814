"""Any text as an equation. If Python reads it too, the values must agree."""

import re
import warnings

from checks.fuzz.arithmetic import FUNCTIONS, by_python, compare, system_of

SEEDS = [
    text.encode()
    for text in (
        "r*x*(1 - x/K) - E*x^2/(1.5e-3 + x**2)",
        "−r·x²×√[K÷x⁻¹]",
        "max(min(x, K, 1e308), -abs(E))*step(x - t) + log(1 + x)/(1 + exp(-x))",
        "if(1 < x <= K and not E > 0 or mod(t, 12) == 6, floor(x/r), sqrt(E))",
        "ifelse(!(x != r) || x ~= 2 && ~(E >= K), ceiling(x) %% 2, sign(E)*pow(x, 2))",
        "(" * 99 + "x" + ")" * 99,
    )
]
WORDS = [*(f"{name}(" for name in FUNCTIONS), *"−–×·÷√²⁻π\u0301\u200b①ⁿ", "**", "1e308", "1e-308"]
WORDS += ["if(", "ifelse(", " and ", " or ", "not ", "&&", "||", "<=", ">=", "==", "!=", "~=", "%%"]
_IN_PYTHON = {
    r"\^": "**",
    r"\bif\b": "ifelse",
    r"~=": "!=",
    r"[!~](?!=)": " not ",
    r"&&?": " and ",
    r"\|\|?": " or ",
}


def _in_python(text):
    for pattern, replacement in _IN_PYTHON.items():
        text = re.sub(pattern, replacement, text)
    return text


def check(data):
    text = data.decode(errors="replace")
    system = system_of(text)
    if system is not None:
        with warnings.catch_warnings(action="ignore"):
            expected = by_python(_in_python(text))
        compare(text, system, expected)
