"""The main job on the bundled data."""

import typer

from densexplain.cli.options import DEFAULT_MODEL, RunFlags

_DRIVERS = {
    "real activity": ["industrial_production", "unemployment"],
    "oil price": ["oil_price"],
    "other commodities": ["metal_prices", "raw_material_prices"],
    "term spread": ["term_spread"],
    "policy rate": ["fed_funds_rate"],
}
_SOURCE = "densexplain.datasets.us_inflation(): US public agencies, through FRED-MD (McCracken and Ng, 2016)"


def demo(context: typer.Context, run: RunFlags) -> None:
    """Explain the latest US inflation forecast and the one made in 2022Q1, and write report.html."""
    from densexplain.cli.running import write_page
    from densexplain.datasets import us_inflation
    from densexplain.report.briefing import briefing
    from densexplain.report.findings import Question, Scope
    from densexplain.report.study import Study, seeded_model

    study = Study(
        data=us_inflation(),
        target="inflation",
        models={DEFAULT_MODEL: seeded_model(DEFAULT_MODEL, {}, run.seed)},
        horizons=[1],
        lags=4,
        title="US inflation at risk",
        unit="% a year",
        seed=run.seed,
        command=context.obj,
        sources=[_SOURCE],
    )
    question = Question(target_band=2, groups=_DRIVERS)
    scope = Scope(earlier_origins=["2022Q1"], history=12)
    write_page(run, lambda: study, lambda study, notes: briefing(study, question, scope, notes))
