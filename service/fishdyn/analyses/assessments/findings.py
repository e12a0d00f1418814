"""All that the fits of an assessment found, before it is checked and put into an answer."""

import numpy as np

from fishdyn.analyses.assessments.influence import influence_of
from fishdyn.analyses.assessments.study import SIGMA_INDEX, SIGMA_PROCESS, Outlook, Study
from fishdyn.assessment.state_space.jackknife import omissions
from fishdyn.assessment.state_space.peels import Peel, mase, mohns_rho
from fishdyn.assessment.state_space.posterior import Posterior
from fishdyn.assessment.state_space.residuals import one_step_residuals
from fishdyn.assessment.state_space.sampler import FEWEST_EFFECTIVE
from fishdyn.assessment.state_space.widening import WiderFit, widened


class Findings:
    def __init__(
        self,
        study: Study,
        posterior: Posterior,
        wider: WiderFit,
        peels: list[Peel | None],
        jackknife: list[Outlook | None],
    ) -> None:
        """A peel or a refit of the jackknife is None if its sampler failed."""
        self.study, self.posterior, self.wider = study, posterior, wider
        model, request = study.model, study.request
        names = [*study.problem.unknowns.names, SIGMA_PROCESS]
        priors = [*model.priors.unknowns, model.priors.process, model.priors.observation]
        self.priors = dict(zip([*names, SIGMA_INDEX], priors, strict=True))
        logs, process, self.index_sigmas, self.offsets = model.split(posterior.points)
        self.draws = dict(zip(names, np.hstack([np.exp(logs), process]).T, strict=True))
        """Of each unknown, and of the process sigma."""
        self.residuals = one_step_residuals(model, posterior)

        self.projection = study.projection(model, posterior)
        self.advice = self.projection.advice(request.risk, request.limit)
        self.wider_advice = None
        """The advice with wider priors, unless the sampler failed for them."""
        if wider.posterior.effective >= FEWEST_EFFECTIVE:
            projection = study.projection(widened(model), wider.posterior)
            self.wider_advice = projection.advice(request.risk, request.limit)

        self.peels = [each for each in peels if each]
        self.failed_peels = len(peels) - len(self.peels)
        b_bmsy, f_fmsy = np.median(posterior.b_bmsy, axis=0), np.median(posterior.f_fmsy, axis=0)
        self.rho_b_bmsy = mohns_rho([each.b_bmsy for each in self.peels], b_bmsy)
        self.rho_f_fmsy = mohns_rho([each.f_fmsy for each in self.peels], f_fmsy)
        self.mase = mase(self.peels)

        self.outlook = study.outlook(posterior, self.advice)
        self.untested: list[str] = []
        """The indices without which the sampler failed."""
        influences = []
        for indices, without in zip(omissions(model), jackknife, strict=True):
            left_out = [study.problem.observations.names[k] for k in indices]
            if without:
                influences.append(influence_of(left_out, self.outlook, without))
            else:
                self.untested += left_out
        influences.sort(key=lambda each: (each.rejects, each.hope), reverse=True)
        self.influences = [each for each in influences if each.matters]
        """Those that matter, with the most hopeful first."""
