"""How the compiled corrector and step control call back into Python.

There is one corrector and one step control, and both are compiled. Yet a curve of periodic orbits
has its equations in Python, a subclass of `Curve` may override a method, and a caller may have its
own reason to stop. So where a kernel needs one of these, it asks a `Question`, much as an ODE
solver in C calls a user's function. A curve of steady states is followed with hardly any.

In a kernel a node is *packed*: it is a matrix with the rows `POINT`, `TANGENT` and `ORIENTATION`.
The last has only its first entry in use.
"""

import ctypes
import math
from collections.abc import Callable, Generator
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fishdyn.numerics.kernels import FLAGS, INTEGER, MATRIX, VECTOR, Array, Flags, call, helper

Value = TypeVar("Value")

POINT, TANGENT, ORIENTATION = range(3)
_QUESTION, _ARGUMENT, _ANSWER = range(3)
"""The entries of `Callbacks.numbers`."""
_NATIVE_FUNCTION = ctypes.CFUNCTYPE(None)


class Question(IntEnum):
    """What a kernel may ask. The first three stand for the methods of `Curve` with those names."""

    NEWTON_STEP = 0
    CORRECT = 1
    LONGEST_STEP = 2
    CLOSES_LOOP = 3
    GOES_ON = 4


Answers = dict[int, Callable[[Array, float], float]]
"""The Python function for each `Question`. It gets a packed node, which it may change, and a
number. An answer of NaN means failure."""


class Callbacks(NamedTuple):
    """A kernel's way to Python, for the time of one call."""

    address: int
    is_answered: Flags
    """Whether Python answers each question. If not, the kernel has its own answer."""
    node: Array
    numbers: Array
    """These two carry a question out, and its answer back."""


CALLBACK_TYPES = INTEGER, FLAGS, MATRIX, VECTOR
"""The types of its fields, which a kernel takes one by one."""
_NO_CALLBACKS = Callbacks(0, np.zeros(len(Question), bool), np.empty((3, 0)), np.empty(3))


@helper
def copy_node(source: Array, target: Array) -> None:
    for j in range(source.shape[1]):
        target[POINT, j] = source[POINT, j]
        target[TANGENT, j] = source[TANGENT, j]
    target[ORIENTATION, 0] = source[ORIENTATION, 0]


@helper
def ask(python: Callbacks, question: Question, node: Array, argument: float) -> float:
    """Python's answer to a question about a packed node."""
    python.numbers[_QUESTION] = question.value
    python.numbers[_ARGUMENT] = argument
    python.numbers[_ANSWER] = math.nan
    copy_node(node, python.node)
    call(python.address, python.numbers, python.numbers)
    copy_node(python.node, node)
    return float(python.numbers[_ANSWER])


def run_with_callbacks(
    kernel: Callable[..., Value], arguments: tuple[Any, ...], answers: Answers, size: int
) -> Value:
    """Calls a kernel whose last arguments are `Callbacks`, on a curve with `size` coordinates.

    An exception cannot pass through compiled code. So it is kept, every later question fails, which
    soon ends the kernel, and it is raised then.
    """
    if not answers:
        return kernel(*arguments, *_NO_CALLBACKS)
    node, numbers = np.empty((3, size)), np.empty(3)
    errors: list[BaseException] = []

    # A generator resumes inside its `try`. A function could meet Ctrl-C before it got there.
    def answer_each() -> Generator[None, None, None]:
        try:
            while True:
                yield
                question, argument, _ = numbers.tolist()
                numbers[_ANSWER] = answers[int(question)](node, argument)
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)
        while True:
            yield

    answering = answer_each()
    next(answering)
    function = _NATIVE_FUNCTION(answering.__next__)
    address = ctypes.c_void_p.from_buffer(function).value
    is_answered = np.zeros(len(Question), bool)
    for question in answers:
        is_answered[question] = True
    result = kernel(*arguments, address, is_answered, node, numbers)
    if errors:
        raise errors.pop()
    return result
