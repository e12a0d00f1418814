"""Which switches a run slides along, because each side of them drives it to the other.

Switches on one surface, such as step(x - a) and step(1 - x/a), are one slide.
"""

import math

from fishdyn import limits
from fishdyn.numerics.integration.slopes import evaluate_side, measure_pulls, set_side
from fishdyn.numerics.integration.workspace import Outcome, Run, load, resolution
from fishdyn.numerics.kernels import EPSILON, call, helper

# A run is on a switch within this share of its states, or this many tolerances if it slid there.
_ON_SURFACE, _DRIFT = 1e-12, 100.0
_PARALLEL, _ADDITIVE = 1e-9, 1e-9
_SWEEPS = 200
RELEASE = 1e-9
"""A slide ends when one side would need this much more than all the time."""


@helper
def choose_slides(run: Run) -> Outcome:
    """With the guards evaluated and the switches set by their signs."""
    load(run, run.time, run.current)
    _find_surfaces(run)
    if run.slides == 0:
        return Outcome.RUNNING
    for slide in range(run.slides):
        set_side(run, slide, False)
    measure_pulls(run)
    _share_out(run)
    kept = 0
    for slide in range(run.slides):
        holds = 0 < run.share[slide] < 1
        for k in range(run.switches):
            if run.slide_of[k] == slide:
                run.slide_of[k] = kept if holds else -1
                if not holds:
                    _release(run, k, (run.share[slide] >= 1) == run.aligned[k])
        run.leader[kept] = run.leader[slide]
        kept += holds
    run.slides = kept
    return Outcome.RUNNING if kept < 2 or _are_additive(run) else Outcome.CHATTER


@helper
def _find_surfaces(run: Run) -> None:
    """Probe the guards along two directions of the states, in their own sizes, and along time."""
    for probe in range(3):
        for i in range(run.states):
            size = run.inputs[i] if run.population[i] else abs(run.current[i]) + abs(run.before[i])
            weight = 1 + math.cos(1.0 + probe + 2.4 * i * (1 + probe)) / 2
            run.inputs[run.first_direction + i] = size * weight if probe < 2 else 0.0
        run.inputs[run.first_direction + run.states] = 0.0 if probe < 2 else resolution(run)
        call(run.guard_rates, run.inputs, run.probes[probe])
    for k in range(run.switches):
        run.slid[k], run.slide_of[k], scale = run.slide_of[k] >= 0, -1, _scale(run, k)
        near = max(_ON_SURFACE, _DRIFT * run.tolerance * run.slid[k]) * scale
        if not (0 < scale < math.inf and abs(run.guard_value[k]) <= near + abs(run.probes[2, k])):
            continue
        slide = 0
        while slide < run.slides and not _are_parallel(run, k, run.leader[slide]):
            slide += 1
        if slide == run.slides < limits.STATES:
            run.leader[slide], run.slides = k, slide + 1
        if slide < run.slides:
            first = run.leader[slide]
            agreement = run.probes[0, k] * run.probes[0, first]
            run.slide_of[k] = slide
            run.aligned[k] = agreement + run.probes[1, k] * run.probes[1, first] > 0


@helper
def _scale(run: Run, switch: int) -> float:
    return float(abs(run.probes[0, switch]) + abs(run.probes[1, switch]))


@helper
def _are_parallel(run: Run, first: int, second: int) -> bool:
    probes = run.probes
    cross = probes[0, first] * probes[1, second] - probes[1, first] * probes[0, second]
    return bool(abs(cross) <= _PARALLEL * _scale(run, first) * _scale(run, second))


@helper
def _share_out(run: Run) -> None:
    """The share of the time that each is on, by projected Gauss-Seidel. 0 or 1 is no slide."""
    for slide in range(run.slides):
        run.share[slide] = 1.0 if run.guard_sign[run.leader[slide]] else 0.0
    for _ in range(_SWEEPS if run.slides > 1 else 1):
        for slide in range(run.slides):
            if run.pull[slide, slide] < 0:
                rate = run.drift[slide]
                for other in range(run.slides):
                    rate += run.pull[slide, other] * run.share[other] * (other != slide)
                run.share[slide] = min(max(-rate / run.pull[slide, slide], 0.0), 1.0)


@helper
def _release(run: Run, switch: int, on: bool) -> None:
    """A run may leave a switch a hair on the wrong side, which must not count as a crossing."""
    if run.slid[switch] or on != run.guard_sign[switch]:
        value, slack = run.guard_value[switch], 16 * EPSILON * _scale(run, switch)
        run.guard_sign[switch] = on
        run.guard_offset[switch] = min(value, 0.0) - slack if on else max(value, 0.0) + slack
    run.inputs[run.first_switch + switch] = math.inf if run.guard_sign[switch] else -math.inf


@helper
def _are_additive(run: Run) -> bool:
    """If their effects do not add up, the motion along several switches at once is not defined."""
    measure_pulls(run)
    for slide in range(run.slides):
        set_side(run, slide, True)
    evaluate_side(run)
    additive = True
    for i in range(run.size):
        total, size = run.all_off[i], abs(run.all_off[i])
        for slide in range(run.slides):
            total, size = total + run.lift[slide, i], size + abs(run.lift[slide, i])
        additive &= abs(run.result[i] - total) <= _ADDITIVE * size
    for slide in range(run.slides):
        set_side(run, slide, False)
    return additive
