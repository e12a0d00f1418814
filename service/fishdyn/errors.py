"""The exception tree. Each class is one problem type of the HTTP interface."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import ClassVar, Self


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request: a JSON pointer, the cause, and the column in an equation."""

    pointer: str
    detail: str
    column: int | None = None


class FishdynError(Exception):
    """A request that could not be answered. `detail` gives the cause and what to do."""

    type: ClassVar[str] = "/problems/internal-error"
    title: ClassVar[str] = "The service failed"

    def __init__(self, detail: str, errors: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = tuple(errors)

    @staticmethod
    def unexpected() -> "FishdynError":
        """Stands for a fault of the service's own, whose text belongs in the log alone."""
        return FishdynError("This is a fault of the service, not of the request. Its log has more.")


class InvalidInputError(FishdynError):
    """The request is wrong in the places that `errors` lists."""

    type = "/problems/invalid-input"
    title = "Invalid input"

    @classmethod
    def at(cls, path: Iterable[str | int], detail: str, column: int | None = None) -> Self:
        """The error for a single field."""
        return cls.of([Fault(json_pointer(path), detail, column)])

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> Self:
        """The error for several fields, described by the first."""
        first, others = faults[0], len(faults) - 1
        detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
        return cls(detail + (f" ({others} more in `errors`.)" if others else ""), faults)


class TimeVaryingModelError(InvalidInputError):
    type = "/problems/time-varying-model"
    title = "The model varies in time"


class InfeasibleError(InvalidInputError):
    type = "/problems/infeasible"
    title = "No harvest was found that meets the conditions"


class UnboundedGrowthError(FishdynError):
    type = "/problems/unbounded-growth"
    title = "A state grows without bound"


class UndefinedRateError(FishdynError):
    type = "/problems/undefined-rate"
    title = "An equation has no finite value"


class StepBudgetError(FishdynError):
    type = "/problems/step-budget"
    title = "The run needs too many steps"


class NotFoundError(FishdynError):
    type = "/problems/not-found"
    title = "Not found"


class MethodNotAllowedError(FishdynError):
    type = "/problems/method-not-allowed"
    title = "The route does not take this method"


class BodyTooLargeError(FishdynError):
    type = "/problems/body-too-large"
    title = "The request is too large"


class TimeLimitError(FishdynError):
    type = "/problems/time-limit"
    title = "The analysis ran past its time limit"

    @classmethod
    def after(cls, seconds: float) -> Self:
        return cls(
            f"The analysis was stopped after {seconds:g} s. Send it as a job, with the header "
            "`Prefer: respond-async`, or ask for less at once."
        )


class UnavailableError(FishdynError):
    """The request may well succeed if it is sent again later."""

    type = "/problems/unavailable"
    title = "The service is not ready"


class QueueFullError(UnavailableError):
    type = "/problems/queue-full"
    title = "The service is busy"


class WorkerLostError(UnavailableError):
    type = "/problems/worker-lost"
    title = "The worker ended during the analysis"


class StoreError(UnavailableError):
    type = "/problems/store-unavailable"
    title = "The store of jobs cannot be used"


class UnreachableError(UnavailableError):
    """Raised by the client alone: no answer came, or what came was not this service's."""

    type = "/problems/unreachable"
    title = "The service could not be reached"


class UnauthorizedError(FishdynError):
    type = "/problems/unauthorized"
    title = "A valid key is needed"


class CrossSiteError(FishdynError):
    type = "/problems/cross-site"
    title = "A page of another site may not send this"


class HostNotAllowedError(FishdynError):
    type = "/problems/host-not-allowed"
    title = "The service does not answer to this name"


class TooManyRequestsError(FishdynError):
    type = "/problems/too-many-requests"
    title = "This key has its whole share of the service"


class KeyReusedError(FishdynError):
    type = "/problems/idempotency-key-reused"
    title = "The Idempotency-Key belongs to another request"


class JobUnfinishedError(FishdynError):
    type = "/problems/job-unfinished"
    title = "The job has no result yet"


class JobDismissedError(FishdynError):
    type = "/problems/job-dismissed"
    title = "The job was dismissed"


class JobAbandonedError(FishdynError):
    type = "/problems/job-abandoned"
    title = "The job kept ending its worker"


def json_pointer(path: Iterable[str | int]) -> str:
    """The RFC 6901 pointer to a place in a request."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists them."""
    names = list(known)
    near = [other for other in names if other.casefold() == name.casefold()]
    near = near or get_close_matches(name[:100], names, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"Known here: {listed}." if names else "There are none."
