from stack.stacks import FOLDED, HILLS, line_of, on_events, plan_of

from crs.config.statics import StaticsConfig
from crs.pipeline import stack_half
from crs.qc.split_half import HALVES, compare_halves


def test_halves_agree_on_events_and_not_on_noise():
    line = line_of(FOLDED[0], surface=HILLS, noise=1.0)
    survey = line.survey()
    plan, config = plan_of(survey)
    check = compare_halves(
        *(stack_half(survey, plan, half, config, StaticsConfig(iterations=1)) for half in HALVES)
    )
    rays = on_events(line, check.assign(datum=("cmp", plan.datum["elevation"])))
    assert rays["found_agreement"].median() > 0.85 > 0.6 > rays["found_cmp_agreement"].median()
    assert abs(float(check["agreement"].sel(time=slice(0.55, 0.8)).mean())) < 0.1
