"""Writes the equations of an age-structured model, for any number of ages.

Its catalogue file has the parameters and the recruitment. Here each age a gets a state N_a and

    weight        w = lw_a (Linf (1 - exp(-k (a - t0))))^lw_b
    maturity m and selectivity s, each 1 / (1 + exp(-ln 19 (a - a50) / (a95 - a50)))
    mortality     Z = M + F s, and a survival of exp(-Z)
    landed        w (F s / Z) (1 - exp(-Z)), the weight landed for each fish (Baranov's equation)

The last age is a plus group, which keeps its own survivors. `fished` and `unfished` are the numbers
of each age for one recruit at a steady state, with and without fishing.

In each product the numbers are multiplied last, so that a run computes the rest only once.
"""

from typing import Any


def with_ages(document: dict[str, Any], count: int) -> dict[str, Any]:
    """The contents of a catalogue file, with the states and definitions of `count` ages added."""
    ages = range(1, count + 1)

    def total(term: str) -> str:
        return " + ".join(term.format(a=age) for age in ages)

    own = document["model"].get("definitions")
    own = own if isinstance(own, dict) else {}
    definitions = {
        "SSB": total("N{a}*spawning{a}"),
        "biomass": total("N{a}*weight{a}"),
        "landings": total("N{a}*landed{a}"),
        "unfished_spawners": total("unfished{a}*spawning{a}"),
        "spawners_per_recruit": total("fished{a}*spawning{a}"),
        "yield_per_recruit": total("fished{a}*landed{a}"),
    }
    for age in ages:
        definitions |= _of_age(age, is_last=age == count)
    equations = {"N1": "next_recruits"}
    equations |= {f"N{age}": f"N{age - 1}*{_survival(age - 1)}" for age in ages[1:]}
    equations[f"N{count}"] += f" + N{count}*{_survival(count)}"
    states = {f"N{age}": f"Fish of age {age}" for age in ages}
    states[f"N{count}"] += " or more"
    model = document["model"] | {
        "equations": equations,
        "definitions": {
            **own,
            **{name: text for name, text in definitions.items() if name not in own},
        },
        "initial_expressions": {f"N{age}": f"R0*unfished{age}" for age in ages},
    }
    return document | {"ages": count, "states": states, "model": model}


def _of_age(age: int, *, is_last: bool) -> dict[str, str]:
    fished = f"fished{age - 1}*{_survival(age - 1)}" if age > 1 else "1"
    unfished = f"exp(-{age - 1}*M)"
    if is_last:
        fished += f"/(1 - {_survival(age)})"
        unfished += "/(1 - exp(-M))"
    return {
        f"weight{age}": f"lw_a*(Linf*(1 - exp(-k*({age} - t0))))^lw_b",
        f"spawning{age}": f"weight{age}*{_logistic('maturity', age)}",
        f"selectivity{age}": _logistic("selectivity", age),
        f"Z{age}": f"M + F*selectivity{age}",
        f"landed{age}": f"weight{age}*F*selectivity{age}/Z{age}*(1 - {_survival(age)})",
        f"fished{age}": fished,
        f"unfished{age}": unfished,
    }


def _survival(age: int) -> str:
    return f"exp(-Z{age})"


def _logistic(name: str, age: int) -> str:
    return f"(1/(1 + exp(-log(19)*({age} - {name}_a50)/({name}_a95 - {name}_a50))))"
