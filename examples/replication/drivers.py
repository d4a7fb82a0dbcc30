"""The drivers in pseudo-real time: of the densities of 2021-22, and of risk at every origin."""

from functools import partial

import pandas as pd
import published
from study import TARGET, UNIT, panels, risk_measures, show

import densexplain as dx

SHOCK_FILES = ("bh*supply_shocks*.xlsx", "bh*demand_shocks*.xlsx")
DENSITY_ORIGINS = {1: ("2021Q3", "2022Q2"), 4: ("2022Q2", "2022Q3")}
HIGH = 4
ORDERS = (0, 2)


def _explain(study, horizon, **options):
    data = partial(study.data_at, policy=study.policy)
    return dx.explain_real_time(study.lsbp(), data, horizon=horizon, **study.refitting() | options)


def _quarters(dates):
    return pd.PeriodIndex(dates.to_numpy(), freq="Q")


def of_densities(study):
    rows = {}
    for horizon, (start, end) in DENSITY_ORIGINS.items():
        result = _explain(study, horizon, bins=range(-4, 17), start=end if study.quick else start, end=end)
        dx.save(result, study.out / f"densities_h{horizon}.nc")
        figure, axes = panels((result.sizes["row"] + 1) // 2, 2)
        high = result.sel(bin=result["bin_lower"] >= HIGH)[["contribution", "forecast"]].sum("bin") * 100
        for position, origin in enumerate(_quarters(result["row"])):
            outcome = result["outcome"][position].item()
            labels = {"target_band": TARGET, "outcome": outcome, "variable": "CPI inflation", "unit": UNIT}
            dx.plot.density_drivers(result, row=origin, ax=axes.flat[position], **labels)
            here = high.isel(row=position)
            rows[str(origin + horizon), horizon] = {
                "probability": here["forecast"].item(),
                **here["contribution"].to_series(),
            }
        study.save(figure, f"densities_h{horizon}")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["target quarter", "h"])
    show(f"The probability of inflation above {HIGH}%, and the contributions to it, in points", table, 1)


def of_risk(study):
    measures = {label: each for order in ORDERS for label, each in risk_measures(order, order).items()}
    results = {horizon: _explain(study, horizon, measures=measures) for horizon in (1, 4)}
    for horizon, result in results.items():
        dx.save(result, study.out / f"drivers_h{horizon}.nc")
    for side in ["balance"] if study.quick else ["balance", "downside", "upside"]:
        figure, axes = panels(2, 2)
        for row, result in zip(axes, results.values(), strict=True):
            for ax, label in zip(row, (label for label in measures if label.startswith(side)), strict=True):
                dx.plot.risk_drivers(result, measure=label, ax=ax)
        study.save(figure, f"drivers_{side}")

    balances = [label for label in measures if label.startswith("balance")]
    results = {horizon: result.sel(measure=balances) for horizon, result in results.items()}
    surge = {
        horizon: result["contribution"].sel(row=slice("2021-07", None)).mean("row").to_pandas().T
        for horizon, result in results.items()
    }
    show("The mean contribution over the origins 2021Q3 to 2022Q3", pd.concat(surge, names=["h"]), 3)
    _compare_with_shocks(study, results, balances[0])
    if study.policy == "instrument":
        _instrument(study)


def _instrument(study):
    origins = pd.period_range(study.start, study.end, freq="Q")
    found = (dx.datasets.inflation_at_risk(study.folder, origin=at, policy="instrument") for at in origins)
    table = pd.DataFrame([each.attrs["instrument"] for each in found])[["first_stage_f", "robust_f"]]
    summary = pd.DataFrame({"lowest": table.min(), "highest": table.max(), f"at {study.end}": table.iloc[-1]})
    show("The instrument's first-stage F over the origins", summary.rename_axis("statistic"), 1)


def _compare_with_shocks(study, results, drawn):
    supply, demand = (dx.read_table(study.find(pattern)).iloc[:, 0] for pattern in SHOCK_FILES)
    shocks = {"energy": -supply, "world activity": demand}  # less oil means dearer energy
    samples = {"all": slice(None)} | ({} if study.quick else {"to 2019Q4": slice("2019-12")})
    tables = {
        (sample, horizon): dx.evaluate.shock_correlations(result.sel(row=rows), shocks=shocks)
        for sample, rows in samples.items()
        for horizon, result in results.items()
    }
    table = pd.concat(tables, names=["sample", "h"]).reorder_levels(["driver", "sample", "h"]).sort_index()
    table["the paper"] = table.index.get_level_values("driver").map(published.SHOCK_CORRELATIONS)
    show("The correlation of contributions with the Baumeister-Hamilton shocks", table)

    figure, axes = panels(1, 2, layout="constrained")
    titles = ("oil supply shock, inverted", "economic activity shock")
    for ax, (driver, shock), title in zip(axes.flat, shocks.items(), titles, strict=True):
        origins = results[1]["row"]
        quarterly = shock.groupby(shock.index.asfreq("Q")).sum().reindex(_quarters(origins))
        ax.plot(origins, quarterly / quarterly.std(), "k:", label=title)
        for horizon, result in results.items():
            contribution = result["contribution"].sel(driver=driver, measure=drawn)
            ax.plot(origins, contribution / contribution.std(), label=f"contribution, h = {horizon}")
        ax.set(title=f"{driver}: {drawn}", xlabel="forecast origin", ylabel="standard deviations")
        ax.legend(frameon=False)
    study.save(figure, "shocks")
