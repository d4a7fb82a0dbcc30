"""The forecasting exercise: accuracy and calibration of both mixtures and the six benchmarks."""

import pandas as pd
import published
from study import MIXTURES, TARGET, UNIT, panels, show

import densexplain as dx


def run(study):
    benchmarks = ["ar", "qr"] if study.quick else published.MODELS[1:]
    models = {name: study.lsbp(mixture) for mixture, name in MIXTURES.items()} | {
        name: name for name in benchmarks
    }
    horizons = [1] if study.quick else list(published.RMSE.index)
    result = dx.backtest(study.data_at, models=models, horizons=horizons, **study.refitting())
    dx.save(result, study.out / "backtest.nc")

    rmse = dx.evaluate.score_table(result, "rmse")
    rmse["qr"] = dx.evaluate.score_table(result, "median_rmse")["qr"]
    show("RMSE: ours (the paper's)", _beside(rmse, published.RMSE, 2))
    for score in ("rmse", "crps"):
        relative = dx.evaluate.score_table(result, score, relative_to="ar").map("{:.2f}".format)
        stars = dx.evaluate.comparison_table(result, score, relative_to="ar").map(_stars)
        title = f"{score.upper()} relative to ar; Diebold-Mariano at 10% (*), 5% (**) and 1% (***)"
        show(title, (relative + stars).drop(columns="ar"))
    for score in ("crps", "log_score"):
        show(f"Mean {score}", dx.evaluate.score_table(result, score))
    pvalues = dx.evaluate.calibration_table(result)
    show("p-values of the tests on the PITs: ours (the paper's)", _beside(pvalues, published.PIT_PVALUES, 3))

    figure, axes = panels(1, 2)
    dx.plot.pit(result, model=MIXTURES[study.mixture], horizon=1, ax=axes[0, 0])
    dx.plot.fan_chart(
        result, model=MIXTURES[study.mixture], horizon=1, target_band=TARGET, unit=UNIT, ax=axes[0, 1]
    )
    study.save(figure, "forecasts")


def _stars(pvalue):
    return "*" * sum(pvalue < level for level in (0.1, 0.05, 0.01))


def _beside(ours, theirs, digits):
    theirs = theirs.reindex(index=list(ours.index), columns=ours.columns).set_axis(ours.index)
    own = ours.map(lambda value: "–" if pd.isna(value) else f"{value:.{digits}f}")
    return own + theirs.map(lambda value: "" if pd.isna(value) else f" ({value:.{digits}f})")
