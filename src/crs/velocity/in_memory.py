"""The updates of a model in one process, as the workflow's rules make them one by one."""

from crs.config.velocity import VelocityConfig
from crs.core.survey import Survey
from crs.velocity.gathers import analyse, join
from crs.velocity.tomography import Estimate
from crs.velocity.update import FinalModel, choose_model, update


def updated(survey: Survey, estimate: Estimate, config: VelocityConfig) -> FinalModel:
    """Update the tomography's model until it settles, and choose the one with the flattest gathers."""
    estimates, analyses = [estimate], [join([analyse(survey, estimate)])]
    for _ in range(config.updates):
        estimate = update(estimate, analyses[-1], config)
        if estimate.settled:
            break
        estimates.append(estimate)
        analyses.append(join([analyse(survey, estimate)]))
    return choose_model(estimates, analyses)
