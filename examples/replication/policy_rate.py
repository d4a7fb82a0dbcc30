"""The inflation-risk shadow rate, from fits to the whole sample, beside the funds and Wu-Xia rates."""

import pandas as pd
import published
from study import TARGET, panels, show

import densexplain as dx

WU_XIA_FILE = "wu*xia*.xlsx"
RATE = "funds rate"
LOSS = dx.risk.ExpectedLoss(lower=TARGET, upper=TARGET, alpha=2, beta=2)
VARIANTS = {
    "ours": {},
    "smoothed towards the observed rate": {"smooth_towards": "observed"},
    "with the paper's weight": {"weight": published.SHADOW_RATE["weight"]},
}


def run(study):
    designs = {horizon: study.full_sample(horizon) for horizon in (1, 2, 3, 4)}
    forecasters = {h: study.lsbp().fit(each.X_train, each.y_train, horizon=h) for h, each in designs.items()}
    X = designs[1].X.iloc[:: 20 if study.quick else 1]
    results = {
        name: dx.shadow_rate(
            forecasters, X, rate=RATE, loss=LOSS, discount=0.95, n_jobs=study.jobs, **options
        )
        for name, options in VARIANTS.items()
    }
    dx.save(results["ours"], study.out / "shadow_rate.nc")
    monthly = dx.read_table(study.find(WU_XIA_FILE)).iloc[:, 1].dropna()
    wu_xia = monthly.groupby(monthly.index.asfreq("Q")).mean()
    table = pd.DataFrame({name: _figures(result, wu_xia) for name, result in results.items()})
    table.insert(0, "the paper", pd.Series(published.SHADOW_RATE))
    show("The shadow rate", table.rename_axis("figure"), 3)

    # The sign of this slope decides whether the shadow rate rises or falls with inflation.
    higher = dx.Scenario(shift={RATE: 1})
    slopes = {}
    for horizon, forecaster in forecasters.items():
        change = dx.compare_scenarios(forecaster, X, scenarios={"higher": higher}, measures=dx.risk.Mean())
        slopes[horizon] = change["change"].sel(scenario="higher").mean().item()
    title = "The change in the mean forecast for one more point on the funds rate, averaged over the sample"
    show(title, pd.Series(slopes, name="change").rename_axis("h").to_frame(), 3)

    figure, axes = panels(1, 1, layout="constrained")
    ax, ours = axes[0, 0], results["ours"]
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(ours["row"], ours["observed"], "C0", label="federal funds rate")
    ax.plot(wu_xia.index.to_timestamp(), wu_xia, "k--", label="Wu-Xia shadow rate")
    ax.plot(ours["row"], ours["shadow_rate"], "C3", label="inflation-risk shadow rate")
    ax.set(title="The rate that minimises the model's expected loss", ylabel="%")
    ax.legend(frameon=False)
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
