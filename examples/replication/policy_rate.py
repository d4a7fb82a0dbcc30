"""The inflation-risk shadow rate, under each reading of the paper, from fits to the whole sample.

The paper's formula minimises the expected loss, and its text the forecast's variance. It says neither which
algorithm fitted the model, nor which rate the path is smoothed towards.
"""

import warnings
from itertools import product

import pandas as pd
import published
from study import TARGET, panels, show

import densexplain as dx

WU_XIA_FILE = "wu*xia*.xlsx"
RATE = "funds rate"
SEEDS = (0, 1, 2)
OBJECTIVES = {
    "variance": "variance",
    "loss": dx.risk.ExpectedLoss(lower=TARGET, upper=TARGET, alpha=2, beta=2),
}
AS_PUBLISHED = "the paper's weight, towards the observed rate"
SMOOTHING = {
    AS_PUBLISHED: {"weight": published.SHADOW_RATE["weight"], "smooth_towards": "observed"},
    "a calibrated weight, towards the observed rate": {"smooth_towards": "observed"},
    "a calibrated weight, towards its own past": {"smooth_towards": "own"},
}


def run(study):
    designs = {horizon: study.full_sample(horizon) for horizon in (1, 2, 3, 4)}
    X = designs[1].X.iloc[:: 20 if study.quick else 1]
    monthly = dx.read_table(study.find(WU_XIA_FILE)).iloc[:, 1].dropna()
    wu_xia = monthly.groupby(monthly.index.asfreq("Q")).mean()
    results, slopes = {}, {}
    for seed in SEEDS[: 1 if study.quick else None]:
        models = {
            "lsbp-paper, Gibbs": study.gibbs(seed=seed),
            "lsbp-paper, variational": study.lsbp("paper", seed=seed),
            "lsbp": study.lsbp("default", seed=seed),
        }
        for name, model in models.items():
            # Chains this short do not converge. The seeds show what that does to the result.
            with warnings.catch_warnings(action="ignore", category=dx.toolkit.ConvergenceWarning):
                fits = {h: model.fit(each.X_train, each.y_train, horizon=h) for h, each in designs.items()}
            slopes[name, seed] = {f"h = {h}": _slope(fit, X) for h, fit in fits.items()}
            smoothings = SMOOTHING if seed == SEEDS[0] and not study.quick else [AS_PUBLISHED]
            for smoothing, objective in product(smoothings, OBJECTIVES):
                options = SMOOTHING[smoothing] | {"loss": OBJECTIVES[objective], "n_jobs": study.jobs}
                results[smoothing, name, objective, seed] = dx.shadow_rate(fits, X, rate=RATE, **options)
    drawn = {key[1:3]: result for key, result in results.items() if key[::3] == (AS_PUBLISHED, SEEDS[0])}
    dx.save(drawn["lsbp-paper, Gibbs", "variance"], study.out / "shadow_rate.nc")
    _draw(study, drawn, wu_xia)

    show("The paper's shadow rate", pd.DataFrame(published.SHADOW_RATE, ["the paper"]), 3)
    figures = pd.DataFrame.from_dict({key: _figures(each, wu_xia) for key, each in results.items()}, "index")
    for smoothing, table in figures.rename_axis([None, "fit", "objective", "seed"]).groupby(
        level=0, sort=False
    ):
        ranges = table.groupby(["fit", "objective"], sort=False).agg(_range)
        seeds = "the range over the seeds" if smoothing == AS_PUBLISHED else "the first seed"
        show(f"The shadow rate with {smoothing}: {seeds}", ranges)
    slopes = pd.DataFrame.from_dict(slopes, "index").rename_axis(["fit", "seed"])
    title = "The change in the mean forecast for one more point on the funds rate, averaged over the sample"
    show(title, slopes.groupby("fit", sort=False).agg(_range))


def _slope(forecaster, X):
    """Its sign decides whether a shadow rate that minimises the loss rises or falls with inflation."""
    higher = {"higher": dx.Scenario(shift={RATE: 1})}
    change = dx.compare_scenarios(forecaster, X, scenarios=higher, measures=dx.risk.Mean())
    return change["change"].sel(scenario="higher").mean().item()


def _range(values):
    digits = 3 if values.name == "weight" else 1 if values.name.startswith(("lowest", "highest")) else 2
    return " to ".join(dict.fromkeys(f"{value:.{digits}f}" for value in (values.min(), values.max())))


def _draw(study, results, wu_xia):
    figure, axes = panels(
        1,
        len(OBJECTIVES),
        layout="constrained",
    )
    for ax, objective in zip(axes.flat, OBJECTIVES, strict=True):
        paths = {name: result for (name, aim), result in results.items() if aim == objective}
        any_result = next(iter(paths.values()))
        ax.axhline(0, color="0.8", linewidth=0.8)
        ax.plot(any_result["row"], any_result["observed"], "k", label="federal funds rate")
        ax.plot(wu_xia.index.to_timestamp(), wu_xia, "k--", label="Wu-Xia shadow rate")
        for name, result in paths.items():
            ax.plot(result["row"], result["shadow_rate"], linewidth=1, label=name)
        ax.set(title=f"The rate that minimises the forecast's {objective}", ylabel="%")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    study.save(figure, "shadow_rate")


def _figures(result, wu_xia):
    shadow, funds = (result[name].to_series().to_period("Q") for name in ("shadow_rate", "observed"))
    return {
        "weight": result.attrs["weight"],
        "correlation with the funds rate": shadow.corr(funds),
        "correlation with the Wu-Xia rate": shadow.corr(wu_xia),
        "variance over that of the funds rate": shadow.var() / funds.var(),
        "lowest in 2008-09": shadow.loc["2008":"2009"].min(),
        "lowest in 2020": shadow.loc["2020":"2020"].min(),
        "highest in 2021-22": shadow.loc["2021":"2022"].max(),
    }
