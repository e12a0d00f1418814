"""What an analysis did not reach, did not prove or left out.

An analysis makes one `Diagnostics` and passes it to the engine, which records a warning wherever it
falls short. The warnings are for the reader of the answer. No code decides anything by them: a
caller that needs to know what happened is told by a return value.
"""

from typing import Literal, NamedTuple, get_args

Severity = Literal["danger", "caution", "note"]
"""How much a warning matters to someone who acts on the answer, the gravest first."""

_Danger = Literal[
    "catch_not_subtracted",
    "model_caution",
    "negative_pulse",
    "accuracy_not_reached",
    "under_floor",
    "initial_outside_basin",
    "lower_regime",
    "already_tipped",
    "depleted",
    "unstable_point",
    "no_margin",
    "removes_stock",
    "unsafe_target",
    "not_converged",
    "not_borne_out",
    "few_draws",
    "hidden_loss",
    "later_loss",
    "negative_catch",
    "instant_condition",
    "check_failed",
]
"""The answer is not to be acted on as it stands: it may be wrong, or safer than the truth."""
_Caution = Literal[
    "unused_parameter",
    "partial_initial",
    "no_effect",
    "not_proved",
    "too_many_equilibria",
    "too_many_branches",
    "too_many_cycles",
    "faces_left_out",
    "line_of_equilibria",
    "not_followed",
    "no_firing",
    "from_runs",
    "undefined_catch",
    "neutral",
    "stability_undetermined",
    "switching",
    "initial_bears_less",
    "basin_undetermined",
    "no_unfished_size",
    "branch_stopped",
    "search_stopped",
    "empty_range",
    "no_regime",
    "lost_undetermined",
    "no_elasticity",
    "overflow",
    "cycle_budget",
    "unsettled_runs",
    "short_period",
    "several_regimes",
    "at_range_end",
    "no_reference_point",
    "more_without_stock",
    "mixed_units",
    "unpriced_catch",
    "cost_per_time",
    "chattering",
    "failed_draws",
    "no_uncertainty",
    "no_process_noise",
    "no_floor",
    "unused_noise",
    "sign_change",
    "coarse_noise",
    "no_level",
    "assumed",
    "rows_left_out",
    "column_left_out",
    "values_left_out",
    "missing_catch",
    "doubtful_samples",
    "fished_before",
    "interval_cut",
    "failed_items",
    "item_warnings",
    "ignored_option",
]
"""The answer holds as far as it goes, but is incomplete or rests on something to be checked."""
_Note = Literal[
    "underflow",
    "outside_bounds",
    "no_limit",
    "degenerate_hopf",
    "stability_from_runs",
    "unbounded_branch",
    "range_widened",
    "undefined_cells",
    "orbit_stopped",
    "neutral_cycles",
    "distribution_truncated",
    "value_estimated",
    "continuous_form",
    "running_total",
    "conserved_total",
    "se_not_used",
]
"""Worth knowing, but no reason to decide otherwise."""
WarningCode = Literal[_Danger, _Caution, _Note]
"""Every code that an answer may carry. A test holds the table in docs/api.md to these lists."""

_SEVERITIES: dict[str, Severity] = {
    code: severity
    for severity, codes in zip(get_args(Severity), (_Danger, _Caution, _Note), strict=True)
    for code in get_args(codes)
}


def severity_of(code: str) -> Severity:
    """The severity that a code is declared with. A code of another version counts as a caution."""
    return _SEVERITIES.get(code, "caution")


class Notice(NamedTuple):
    """One warning: a fixed word for programs, a sentence for people, and how much it matters."""

    code: WarningCode
    detail: str
    severity: Severity


class Diagnostics:
    """The warnings of one request, in the order in which they first arose."""

    def __init__(self) -> None:
        self.warnings: list[Notice] = []

    def warn(self, code: WarningCode, detail: str, severity: Severity | None = None) -> None:
        """Records a warning, unless the very same one is there already.

        `severity` is for an occurrence that matters more or less than its code is declared to.
        """
        notice = Notice(code, detail, severity or severity_of(code))
        if notice not in self.warnings:
            self.warnings.append(notice)
