"""Every steady state, with its Jacobian, eigenvalues, type and stability."""

from itertools import groupby

import numpy as np

from fishdyn.analyses import wording
from fishdyn.dynamics.classification import Classified, classify
from fishdyn.dynamics.faces import Faces
from fishdyn.dynamics.field import GHOST, Field, natural_units, require_steady
from fishdyn.dynamics.phase_line import phase_line, turning_points
from fishdyn.dynamics.search import Root, has_limit, require_defined, search
from fishdyn.errors import InvalidInputError
from fishdyn.models.resolution import check_known
from fishdyn.models.system import System
from fishdyn.numerics.kernels import Array, evaluate
from fishdyn.schemas.common import Complex
from fishdyn.schemas.equilibria import EquilibriaRequest, EquilibriaResult, Equilibrium

# The default bounds reach at least this many times each state's typical size.
_GENEROSITY = 1e3
# The middles of a multiple root, found from different sides, agree to this share.
_SAME = 1e-6


@np.errstate(all="ignore")
def analyse(request: EquilibriaRequest) -> EquilibriaResult:
    system = System(request.model)
    require_steady(system)
    _check_bounds(system, request)
    field, sizes = Field(system), system.sizes()
    everywhere = _find(field, sizes, request)
    bounds = _default_bounds(system, sizes, everywhere) | request.bounds
    low, high = np.array([bounds[name] for name in system.states]).T
    slack = 1e-12 * np.maximum(abs(low), abs(high))
    found = [
        each
        for each in everywhere
        if ((low - slack <= each.point[:-1]) & (each.point[:-1] <= high + slack)).all()
        or not each.isolated
    ]
    equilibria = [_describe(field, each, sizes) for each in found]
    _warn(system, equilibria, left_out=len(everywhere) - len(found))
    if request.prove:
        system.warn("not_proved", "No proof is available that the list is complete.")
    line = None
    if system.size == 1:
        roots = [float(each.point[0]) for each in everywhere if each.isolated]
        line = phase_line(field, sizes[0], roots, lines=len(roots) < len(everywhere))
    return EquilibriaResult(
        summary=_summary(system, equilibria, bounds),
        warnings=system.warnings,
        equilibria=equilibria,
        bounds=bounds,
        complete=False,
        phase_line=line,
    )


def _check_bounds(system: System, request: EquilibriaRequest) -> None:
    check_known(("bounds",), request.bounds, system.states, "a state")
    for name, (low, _) in request.bounds.items():
        if low < 0 and name not in system.model.signed:
            detail = f"A population cannot be negative. If {name} may be, list it in `signed`."
            raise InvalidInputError.at(("bounds", name, 0), detail)


def _find(field: Field, sizes: Array, request: EquilibriaRequest) -> list[Classified]:
    system, values = field.system, np.array([field.value])
    require_defined(field, sizes, values)
    starts = turning_points(field, sizes[0]) if system.size == 1 else np.empty((0, system.size))
    if request.bounds:
        box = {name: [0, 2 * size] for name, size in system.named(sizes).items()} | request.bounds
        low, high = np.array(list(box.values())).T
        inside = np.random.default_rng(0).uniform(low, high, (64, system.size))
        starts = np.vstack([inside, starts])
    faces = Faces(field, sizes, values)
    found: list[Classified] = []
    roots = search(faces, faces.likely(), field.value, sizes, extra_starts=starts)
    for _, on_face in groupby(roots, key=lambda root: root.face):
        found += _distinct(faces, list(on_face), sizes)
    return sorted(found, key=lambda each: each.point.tolist())


def _distinct(faces: Faces, roots: list[Root], sizes: Array) -> list[Classified]:
    """The roots of one face: each multiple root once, and one point for its lines."""
    system = faces.field.system
    found: list[Classified] = []
    for root in roots:
        if not has_limit(root, sizes):
            system.warn(
                "no_limit",
                f"At {wording.settings(system, system.named(root.point[:-1]))} the equations have "
                "no value, and tend to zero only from some sides. That point is left out.",
            )
            continue
        new = classify(faces, root, sizes)
        units = natural_units(new.point[:-1], sizes, system.populations)
        repeated = (
            not (new.isolated or old.isolated)
            or (
                new.type == old.type == "non_hyperbolic"
                and (abs(new.point - old.point)[:-1] <= _SAME * units).all()
            )
            for old in found
        )
        if not any(repeated):
            found.append(new)
    return found


def _default_bounds(
    system: System, sizes: Array, found: list[Classified]
) -> dict[str, list[float]]:
    reach = np.max([_GENEROSITY * sizes, *(10 * abs(each.point[:-1]) for each in found)], axis=0)
    decades = np.ceil(np.log10(reach) - 1e-9).astype(int)
    return {
        name: [0.0 if population else -float(f"1e{decade}"), float(f"1e{decade}")]
        for name, population, decade in zip(system.states, system.populations, decades, strict=True)
    }


def _describe(field: Field, found: Classified, sizes: Array) -> Equilibrium:
    system, state = field.system, found.point[:-1]
    jacobian = eigenvalues = None
    if found.jacobian is not None and found.eigenvalues is not None:
        jacobian = dict(zip(system.states, map(system.named, found.jacobian), strict=True))
        eigenvalues = [Complex(re=z.real + 0.0, im=z.imag + 0.0) for z in found.eigenvalues]
    return Equilibrium(
        state=system.named(state),
        jacobian=jacobian,
        eigenvalues=eigenvalues,
        stability=found.stability,
        type=found.type,
        catch=_catch(field, found.point, sizes),
        isolated=found.isolated,
    )


def _catch(field: Field, point: Array, sizes: Array) -> dict[str, float]:
    system, compiled = field.system, field.system.compiled
    if not compiled.caught:
        return {}
    address, count = compiled.outputs_address, field.size + len(compiled.caught)
    rates = evaluate(address, field.inputs(point), count)[field.size :]
    if not np.isfinite(rates).all():
        beside = np.append(np.where(point[:-1] == 0, GHOST * sizes, point[:-1]), point[-1])
        limits = evaluate(address, field.inputs(beside), count)[field.size :]
        limits[abs(limits) < np.sqrt(GHOST) * sizes.max()] = 0.0
        rates = np.where(np.isfinite(rates), rates, limits)
    catch = dict(zip(compiled.caught, rates.tolist(), strict=True))
    for name in [name for name, rate in catch.items() if not np.isfinite(rate)]:
        where = wording.settings(system, system.named(point[:-1]))
        system.warn("undefined_catch", f"The catch of {name} has no value at {where}.")
        del catch[name]
    return catch


def _warn(system: System, equilibria: list[Equilibrium], left_out: int) -> None:
    if left_out:
        count = wording.counted(left_out, "equilibrium", "equilibria")
        system.warn("outside_bounds", f"Left out for being outside `bounds`: {count}.")
    if system.compiled.jumps:
        system.warn(
            "switching",
            "A step() of a state makes the rates jump. A stock may come to rest at the jump, which "
            "is no zero of the equations and is not listed.",
        )
    for each in equilibria:
        where = wording.settings(system, each.state)
        if not each.isolated:
            detail = f"The point {where} stands for a whole line or surface of equilibria."
            system.warn("line_of_equilibria", detail)
        elif each.stability == "neutral":
            detail = (
                f"At {where} the eigenvalues are imaginary and the first Lyapunov coefficient is "
                "zero within rounding. Higher terms could still make it stable or unstable."
            )
            system.warn("neutral", detail)
        elif each.stability == "undetermined":
            system.warn("stability_undetermined", f"The stability at {where} could not be decided.")
        elif each.eigenvalues is None or sum(z.re == z.im == 0 for z in each.eigenvalues) > 1:
            detail = f"No Jacobian decides the stability at {where}. It is judged from nearby runs."
            system.warn("stability_from_runs", detail)


def _summary(system: System, equilibria: list[Equilibrium], bounds: dict[str, list[float]]) -> str:
    region = wording.listing(
        f"{name} from {wording.number(low)} to {wording.amount(system, name, high)}"
        for name, (low, high) in bounds.items()
    )
    isolated = [each for each in equilibria if each.isolated]
    text = f"Found {wording.counted(len(isolated), 'steady state')}"
    text += ", and a line or surface of them," if len(isolated) < len(equilibria) else ""
    text += f" with {region}; that there is no other is not proved."
    stable = [wording.settings(system, e.state) for e in isolated if e.stability == "stable"]
    if stable:
        more = f"; and {len(stable) - 3} more" if len(stable) > 3 else ""
        return f"{text} Stable: {'; '.join(stable[:3])}{more}."
    return f"{text} None is shown to be stable." if equilibria else text
