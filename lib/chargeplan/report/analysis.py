"""The paper's analysis, from any fleet's study."""

from chargeplan.report.exhibits.exhibit import Exhibit
from chargeplan.report.exhibits.fleet import describe_fleet, describe_quality
from chargeplan.report.exhibits.maps import draw_maps
from chargeplan.report.exhibits.methods import compare_methods
from chargeplan.report.exhibits.network import describe_service, describe_stations
from chargeplan.report.exhibits.regression import describe_regression
from chargeplan.report.exhibits.scenarios import compare_scenarios, tabulate_scenarios
from chargeplan.report.exhibits.sweeps import LIMIT_METHODS, describe_sweep
from chargeplan.studies.study import Study


def analyze_study(study: Study, plan: str | None = None) -> dict[str, Exhibit]:
    """Every chart and table that the study's scenarios allow, by name.

    Those about one plan show `plan` (an id or a name; by default the recommended one). The names of
    those about a sweep start with its method, as in `paper_beta`.
    """
    chosen = study.plans[study.find(plan)]
    scenarios = tabulate_scenarios(study)
    sweeps = {
        f"{method}_{name}": exhibit
        for method in LIMIT_METHODS
        for name, exhibit in describe_sweep(
            scenarios, method, study.recipe.settings["report.currency"]
        ).items()
    }
    return {
        **describe_fleet(study),
        **draw_maps(study, chosen),
        **describe_regression(chosen, study.solved.values()),
        **describe_stations(chosen),
        **describe_service(chosen),
        **sweeps,
        **compare_methods(scenarios),
        **compare_scenarios(scenarios),
        **describe_quality(study),
    }
