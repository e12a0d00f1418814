"""Finds steady states with no starting guess, by multistart Gauss-Newton on each face.

`numerics.roots` iterates from each start, and separates close roots by deflation (Farrell,
Birkisson and Funke 2015). This module chooses the starts, which are spread over many decades around
the states' typical sizes, and decides on which face each root really lies. Both are our own
heuristics, so a root can be missed. `proof` looks for those.

Farrell, P. E., Birkisson, Á. and Funke, S. W. (2015). Deflation techniques for finding distinct
solutions of nonlinear partial differential equations. SIAM Journal on Scientific Computing 37,
A2026-A2045.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fishdyn.errors import UndefinedRateError
from fishdyn.numerics.kernels import EPSILON, Array, Flags
from fishdyn.numerics.roots import (
    MOST_ROOTS,
    UNDETERMINED_RADIUS,
    WITHIN_ROUNDING,
    Problem,
    find_roots,
)
from fishdyn.systems.sampling import scatter
from fishdyn.systems.steady.faces import VANISHING_RATIO, Face, Faces
from fishdyn.systems.steady.residual import (
    INFINITESIMAL,
    NEARLY_INFINITESIMAL,
    SteadyResidual,
    with_value,
)

_BASE_STARTS = 24
"""The starts on a face, before those for its states. More starts miss fewer roots and cost time."""
_STARTS_PER_STATE = 16
"""The further starts for each state that is present, as `Face.dimension` counts them."""
_STARTS_IN_ALL = 20_000
"""The starts that the faces share equally if they would need more, which bounds the time."""
_WORK_PER_FACE = 2_000_000
"""The most that a face's starts may come to, times the cube of its dimension, which is about the
cost of an iteration. It binds from a dimension of 19 on."""
_FEWEST_STARTS = 8
"""The smallest such share, however many faces there are."""
_SCREENINGS_PER_START = 8
"""The screening starts for each ordinary one. Such a start is given up at its first long step, so
it costs little and finds only a root that is near it."""
_RECOMBINATIONS = 3
"""The most rounds of starts that mix the states of known roots."""
_REMOTE = 1e4
"""A state that the equations do not fix, and that is this many times smaller or larger than its
typical size, is taken to be on its way to zero or infinity."""
_SWAMPED = 1e-7
"""A rate is swamped if its rounding error is over this share of an ordinary rate. About nine digits
have then been lost."""
_CONFIRMING_OFFSET = 1e-3
"""How far beside a swamped root, relative to each state, Newton's method starts."""
_CONFIRMING_STEPS = 8
"""The steps that it takes."""
_CONFIRMED = 1e-9
"""Its last step, and the gap between its results from the two sides, must be under this share."""
_SAME_ROOT_RADII = 4
"""Two roots are one if each state agrees within this many times the sum of their error radii."""
_SAME_ROOT_SLACK = 1e-15
"""The share of a state that is added to that, for the rounding of the state itself."""
_DOMAIN_PROBES = 256
"""The scattered states at which an equation may show that it has a value."""
_ORDINARY_SIZE = 30
"""An overflow is worth a warning at states of up to this many typical sizes."""
_APPROACH_OFFSET = 1e-11
"""The relative distance from which a state that is not zero is approached: well above rounding, so
that the two sides of a corner or a jump are told apart."""
_LIMIT_ROUNDINGS = 1e8
"""The rounding errors within which a rate is zero on such an approach. It must allow for
`_APPROACH_OFFSET`, which is itself about 1e5 roundings of a state."""


class Root(NamedTuple):
    """A zero of the residual."""

    point: Array
    """All the states, with the absent ones exactly zero, and then the parameter."""
    radii: Array
    """How far rounding could move each state."""
    face: Face
    undetermined: bool
    """Whether some state's radius is too large for the equations to fix it. That is so on a line of
    steady states, and can be at a root of high multiplicity."""


def require_defined(residual: SteadyResidual, sizes: Array, values: Array) -> None:
    """Refuses an equation that has no value at any state tried, and warns of one that overflows.

    `values` are values of the parameter to try.
    """
    system = residual.system
    states = scatter(_DOMAIN_PROBES, sizes, system.populations)
    points = with_value(states, values.take(np.arange(len(states)) % len(values)))
    augmented = residual.linearise(points)
    if np.isfinite(augmented).all():
        return
    ordinary = (abs(states) < _ORDINARY_SIZE * sizes).all(axis=1)
    failed = points[ordinary & np.isnan(augmented).any(axis=(1, 2))]
    # A NaN is from an overflow if the rates have an enclosure there. Off their domain it is empty.
    if len(failed) and not np.isnan(residual.error_bounds(failed, 0.0)[..., -1]).any(axis=1).all():
        system.diagnostics.warn(
            "overflow",
            "A term of the equations overflows at ordinary states, so answers may be missing. "
            "Write it in ratios, such as (x/K)^n/(1 + (x/K)^n).",
        )
    defined = np.isfinite(augmented[..., -1]).any(axis=0)
    if not defined.all():
        raise UndefinedRateError(
            f"The equation of {system.states[int(defined.argmin())]} has no finite value at "
            "any state tried. Look for a division by zero, an overflow, or a root, power or "
            "logarithm of a negative number."
        )


def search_faces(
    faces: Faces,
    chosen: Iterable[Face],
    value: float,
    sizes: Array,
    *,
    effort: float = 1.0,
    extra_starts: Array | None = None,
) -> list[Root]:
    """Finds the roots on the `chosen` faces, at one value of the parameter.

    If a root turns out to lie on a smaller face, that face is searched too. `effort` multiplies
    the number of starts. `extra_starts` are rows of all the states. Each is tried on every face
    whose populations are positive in it.
    """
    pending, found = list(chosen), []
    allowance = max(_FEWEST_STARTS, _STARTS_IN_ALL // len(pending))
    for face in pending:
        wanted = _BASE_STARTS + _STARTS_PER_STATE * face.dimension
        count = min(round(effort * affordable_starts(face, wanted)), allowance)
        problem = faces.residual.with_constants(face.problem(value, sizes))
        starts = scatter(count if len(face.present) else 1, problem.sizes, problem.positive)
        if extra_starts is not None:
            more = extra_starts[:, face.present]
            starts = np.vstack([starts, more[((more > 0) | ~problem.positive).all(axis=1)]])
        screening = scatter(_SCREENINGS_PER_START * count, 2 * problem.sizes, problem.positive)
        roots = roots_from(face, problem, starts, screening)
        for root in _recombine(face, problem, roots, min(len(screening), allowance)):
            home = true_face(faces, root, sizes)
            if home is face:
                found.append(root)
            elif home is not None and home not in pending:
                pending.append(home)
    return found


def affordable_starts(face: Face, wanted: int) -> int:
    """The starts that are wanted on a face, or fewer if it is so large that each costs much."""
    return min(wanted, max(_WORK_PER_FACE // max(face.dimension, 1) ** 3, _FEWEST_STARTS))


def roots_from(
    face: Face, problem: Problem, starts: Array, screening: Array | None = None
) -> list[Root]:
    """The distinct roots of a face's `problem` that Gauss-Newton reaches from `starts`.

    A start is a row of the states present. With `screening` starts, deflation is used too.
    """
    roots, radii = find_roots(problem, np.ascontiguousarray(starts), screening)
    value = problem.inputs[face.residual.input_indices[-1]]
    if len(roots) == MOST_ROOTS:
        face.residual.system.diagnostics.warn(
            "too_many_equilibria",
            f"The search stopped at {MOST_ROOTS} equilibria with the same stocks present. There "
            "may be infinitely many.",
        )
    if not len(roots):
        return []
    units = abs(roots) + problem.sizes * ~problem.positive
    unfixed = (radii > UNDETERMINED_RADIUS * units).tolist()
    points, all_radii = np.zeros((2, len(roots), face.residual.size + 1))
    points[:, face.present], points[:, -1] = roots, value
    all_radii[:, face.present] = radii
    kept: list[Root] = []
    for k, states in enumerate(unfixed):
        found = Root(points[k], all_radii[k, :-1], face, undetermined=any(states))
        if found.undetermined and _is_swamped(found, problem):
            if (confirmed := _confirmed(found, problem)) is None or any(
                coincide(confirmed, other) for other in kept
            ):
                continue
            found = confirmed
        kept.append(found)
    return kept


def _is_swamped(root: Root, problem: Problem) -> bool:
    """Whether a rate's rounding error at a root is as large as the model's ordinary rates.

    That is so in (1 - x) exp(y) at x = 1 and a large y. Any residual then passes for zero.
    """
    residual, face = root.face.residual, root.face
    errors = residual.rounding(root.point + face.base_point)[face.present]
    units = np.maximum(abs(root.point[face.present]), problem.sizes)
    return bool((errors > _SWAMPED * units * face.typical_rate).any())


def _confirmed(root: Root, problem: Problem) -> Root | None:
    """The true root that a swamped one stands for, if there is one.

    The rounding errors of the rates are not independent, since the same huge term is in each. A
    step of Newton's method eliminates that term, and so shows what the other terms need. It must
    lead to one point from both sides of the supposed root.
    """
    face, present = root.face, root.face.present
    units = np.maximum(abs(root.point[present]), np.where(problem.positive, 0.0, problem.sizes))
    unfixed = root.radii[present] > UNDETERMINED_RADIUS * units
    ends = []
    for side in (1, -1):
        point = root.point + face.base_point
        point[present] += side * _CONFIRMING_OFFSET * units * unfixed
        for _ in range(_CONFIRMING_STEPS):
            rows = face.residual.linearise(point[None])[0, present]
            try:
                step = np.linalg.solve(rows[:, present], rows[:, -1])
            except np.linalg.LinAlgError:
                return None
            point[present] -= step
        if not (abs(step) <= _CONFIRMED * units).all():
            return None
        ends.append(point - face.base_point)
    agree = (abs(ends[0] - ends[1])[present] <= _CONFIRMED * units).all()
    if not (agree and face.invariant and (ends[0][present] > 0)[problem.positive].all()):
        return None
    radii = np.zeros(face.residual.size)
    radii[present] = abs(ends[0] - ends[1])[present] + WITHIN_ROUNDING * EPSILON * units
    return Root(ends[0], radii, face, undetermined=False)


def coincide(root: Root, other: Root) -> bool:
    """Whether two roots are one, within rounding."""
    state = root.point[:-1]
    reach = _SAME_ROOT_RADII * (root.radii + other.radii) + _SAME_ROOT_SLACK * abs(state)
    return bool((abs(state - other.point[:-1]) <= reach).all())


def _recombine(face: Face, problem: Problem, roots: list[Root], most: int) -> list[Root]:
    """Adds the roots reached from a known root with one of its states taken from another.

    Where weakly coupled stocks each have several steady levels, most combinations of those levels
    are near a root. A round tries at most `most` such starts.
    """
    size = len(face.present)
    for _ in range(_RECOMBINATIONS):
        if size < 2 or not 2 < len(roots) < MOST_ROOTS or any(root.undetermined for root in roots):
            break
        known = np.array([root.point[face.present] for root in roots])
        # mixes[i, j, k] is root j with its state k taken from root i.
        mixes = np.where(np.eye(size, dtype=bool), known[:, None, None], known[None, :, None])
        mixes = np.random.default_rng(0).permutation(np.unique(mixes.reshape(-1, size), axis=0))
        more = roots_from(face, problem, np.vstack([known, mixes[:most]]))
        if len(more) <= len(roots):
            break
        roots = more
    return roots


def true_face(faces: Faces, root: Root, sizes: Array) -> Face | None:
    """The face on which a root really lies, or None if it really lies at infinity.

    An iteration that heads for zero or infinity in some state stops once the residual is within
    rounding. Such a state is far from its typical size, and the equations do not fix it.
    """
    face, state = root.face, abs(root.point[:-1])
    tiny = state < sizes / _REMOTE
    if not (root.undetermined or face.needs_limit or tiny[face.present].any()):
        return face
    unfixed = root.radii > UNDETERMINED_RADIUS * state
    vanishing = unfixed & tiny
    if vanishing.any() and not _is_root_when_halved(faces.residual, root.point, vanishing):
        vanishing[:] = False
    if face.needs_limit:  # A state about as small as the absent ones is one of them.
        vanishing[face.present] |= (state < NEARLY_INFINITESIMAL * sizes)[face.present]
    if vanishing.any():
        return faces[face.key - set(np.flatnonzero(vanishing).tolist())]
    return None if root.undetermined and (unfixed & (state > sizes * _REMOTE)).any() else face


def _is_root_when_halved(residual: SteadyResidual, point: Array, states: Flags) -> bool:
    """Whether the residual stays about within rounding when these states of a root are halved."""
    halved = point * np.append(np.where(states, 0.5, 1.0), 1.0)
    rates = residual.linearise(halved[None])[0, :, -1]
    return not (abs(rates) > 2 * WITHIN_ROUNDING * residual.rounding(point)).any()


def points_around(
    residual: SteadyResidual, point: Array, sizes: Array, depth: float = INFINITESIMAL
) -> Array:
    """Points that approach `point` from several directions, at which to test for a limit.

    In the first two, every state that is zero is at `depth` times its typical size. Then each such
    state in turn is at the square of `depth`, and at its square root, which shows up a ratio like
    y²/x. A state that is not zero is off by the share `_APPROACH_OFFSET`. It, and a signed state at
    zero, changes sides in alternate rows, by one fixed pattern of signs. So the states that are not
    zero are approached along just one line, and a corner that contains that line is not seen.
    """
    state = point[:-1]
    zeros = np.flatnonzero(state == 0)
    powers = np.ones((2 * len(zeros) + 2, residual.size))
    for row, zero in enumerate(zeros):
        powers[2 * row + 2, zero], powers[2 * row + 3, zero] = 2.0, 0.5
    irregular_signs = np.sign(np.cos(np.arange(residual.size) ** 2))
    signs = np.outer(np.resize([1.0, -1.0], len(powers)), irregular_signs)
    beside_zero = np.where(residual.system.populations, 1.0, signs) * sizes * depth**powers
    states = np.where(state == 0, beside_zero, state * (1 + _APPROACH_OFFSET * signs))
    return with_value(states, point[-1])


def has_limit(root: Root, sizes: Array) -> bool:
    """Whether the residual has a value at the root, or tends to zero on every approach tried."""
    residual = root.face.residual
    if np.isfinite(residual.linearise(root.point[None])[0, :, -1]).all():
        return True
    near, nearer = (
        residual.linearise(points_around(residual, root.point, sizes, depth))[..., -1]
        for depth in (NEARLY_INFINITESIMAL, INFINITESIMAL)
    )
    vanishing = abs(nearer) <= VANISHING_RATIO * abs(near)
    small = abs(nearer) <= _LIMIT_ROUNDINGS * residual.rounding(root.point + root.face.base_point)
    small[:, root.face.absent] = False
    return bool((vanishing | small).all())
