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
    """Make every chart and table that the study's scenarios allow.

    Args:
        study: As `read_study` gives it.
        plan: The id or name of the plan that those about one plan show. By default, the recommended one.

    Returns:
        The exhibits by name, each with a `title`, a `caption`, a pandas `table` and a plotly `figure`; either
        of the last two may be None. The names of those about a sweep start with its method, as in `paper_beta`.

    Raises:
        ChargeplanError: The study has no such plan.

    Example:
        >>> exhibits = chargeplan.analyze_study(chargeplan.read_study("warehouse"))
        >>> len(exhibits["arrivals_by_hour"].table)
        24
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
