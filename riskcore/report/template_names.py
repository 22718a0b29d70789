"""The helpers that templates call, under the names that release 0.1.0 gave them.

Sites keep template overrides, and `reproduce` runs the archived ones again. The names on the left
therefore stay, with their keyword arguments, whatever the code on the right is called. Passages
that overrides copied from a release, and that have become untrue, are amended.
"""

from types import SimpleNamespace

from riskcore.report import changes, chapters, scenarios, summary
from riskcore.report.charts import (
    barriers,
    bow_tie,
    level,
    model,
    outlook,
    profile,
    review,
    style,
    timeaxis,
)

CHAPTERS = SimpleNamespace(
    MOST_FULL=chapters.MAX_FULL,
    MOST_EPISODES=chapters.MAX_EPISODES,
    plan=chapters.plan,
    all_episodes=chapters.all_episodes,
    is_within_limits=chapters.is_within_limits,
    costliest=chapters.costliest,
    costliest_scenarios=chapters.costliest_scenarios,
)
SUMMARY = SimpleNamespace(
    partial_units=summary.partial_units,
    is_partial=summary.is_partial,
    site_bands=summary.site_bands,
    band=summary.band,
    band_strips=summary.band_strips,
    pooled_months=summary.pooled_months,
    verdict_cause=summary.verdict_cause,
    yearly=summary.yearly,
    names=summary.names,
    warnings=summary.warnings,
    all_warnings=summary.all_warnings,
    warnings_shown=summary.warnings_shown,
    saving_name=summary.saving_name,
    best_halving=summary.best_halving,
    observed=summary.observed,
    widest_swings=summary.widest_swings,
    scenario_name=summary.scenario_name,
    caveat=summary.caveat,
    change_parts=changes.change_parts,
    change_total=changes.change_total,
    swing_name=summary.swing_name,
    most_moved=changes.most_moved,
    differs_from_design=summary.differs_from_design,
    rests_on_assumption=summary.rests_on_assumption,
    discipline_cause=summary.discipline_cause,
    missed_trips=summary.missed_trips,
    is_in_doubt=summary.is_in_doubt,
    forewarning=summary.forewarning,
    level_parts=changes.level_parts,
    printed_sum=changes.printed_sum,
)
SCENARIOS = SimpleNamespace(
    is_listed=scenarios.is_listed,
    title=scenarios.title,
    end_states=scenarios.end_states,
    upkeep=scenarios.upkeep,
    why_used=scenarios.why_used,
)
CHARTS = SimpleNamespace(
    barriers=SimpleNamespace(
        event_tree=barriers.event_tree,
        step_title=barriers.step_title,
    ),
    bow_tie=SimpleNamespace(
        bow_tie=bow_tie.bow_tie,
        bow_ties=bow_tie.bow_ties,
    ),
    health=SimpleNamespace(
        MOST_PANELS=barriers.MAX_PANELS,
        trends=barriers.trends,
    ),
    level=SimpleNamespace(
        trend=level.trend,
    ),
    losses=SimpleNamespace(
        curve=profile.loss_curve,
    ),
    model=SimpleNamespace(
        MOST_NODES=model.MAX_NODES,
        accounts=model.accounts,
        reliability=model.reliability,
        monitor=model.monitor,
        network=model.network,
    ),
    outlook=SimpleNamespace(
        exceedance=outlook.exceedance,
        plotted=outlook.plotted,
        matrix=outlook.matrix,
        tornado=outlook.tornado,
    ),
    profile=SimpleNamespace(
        risk=profile.risk,
        extent=profile.extent,
        probability=profile.probability,
    ),
    review=SimpleNamespace(
        trend=review.trend,
        bridge=review.bridge,
    ),
    style=SimpleNamespace(
        WIDTH=style.WIDTH,
        chart=style.chart,
        printable=style.printable,
        canvas=style.canvas,
        tick=style.tick,
        money_axis=style.money_axis,
        legend=style.legend,
        fitted=style.fitted,
    ),
    timeaxis=SimpleNamespace(
        close_up=timeaxis.close_up,
    ),
    variables=SimpleNamespace(
        course=profile.key_variable,
    ),
)

# In 0.1.0 every verdict was on money and on the month's own data, and none was withheld.
_AMENDMENTS = {
    "{% if not result.verdict %}No tolerance is set to judge it against.": (
        "{% if result.verdict_withheld %}Too much of the month is unknown to give a verdict.\n"
        "{% elif not result.verdict %}No tolerance is set to judge it against."
    ),
    "{% if not running %}Nothing ran this month, so there is no yearly rate to judge.": (
        '{% if not result.verdict_withheld and not result.units|selectattr("is_judged")|list %}'
        "Nothing ran this month, so there is nothing to judge."
    ),
    '{% if result.verdict and result.verdict != here and result.verdict != "acceptable" %}': (
        '{% if result.verdict and summary.verdict_cause(result) == "fatalities" %}'
        "The risk to life sets the verdict. A year would cost <b>{{ yearly }}</b>.\n"
        '{% elif result.verdict and result.verdict != here and result.verdict != "acceptable" %}'
    ),
    "At this rate a year would cost": "At the risk level, a year would cost",
    '" At this rate, " ~ result.annual': '" At the risk level, " ~ result.annual',
    "The yearly rate is likely to lie": "The risk level is likely to lie",
    # In 0.2.0 no verdict was held, and the ranking and the charts were by the month.
    '{% elif cause == "unit" %}': (
        '{% elif result.verdict_held %}{{ result.shortfalls[0] }}\n{% elif cause == "unit" %}'
    ),
    '<div class="row bands">': (
        '<div class="row bands{{ " in-doubt" if result.verdict != "acceptable" }}">'
    ),
    "The units, largest expected loss first.": (
        'The units, {{ "highest risk level" if result.method > 2 else "largest expected loss" }} '
        "first."
    ),
    '". Each barrier shows its PFD, averaged over the month. The frequencies are those of the risk '
    'level."': '". Each barrier shows its PFD."',
    "Bits measure how much an attribute alone says about deviation.": (
        "Rank 1 says most about a coming deviation."
    ),
    "The forecast grade is the peak forecast, which reads": "The peak forecast reads",
}


def amended(override: str) -> str:
    """Correct what a copy of an earlier release's template would say untruly of today's results."""
    for passage, amendment in _AMENDMENTS.items():
        override = override.replace(passage, amendment)
    return override
