"""How often each test rejects at 5%: when it should not (size), and against the fault it is made for (power).

Forecast errors at horizon h are sums of h independent shocks, so neighbouring origins overlap.

    python examples/benchmarks/size_and_power.py [--quick]
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal, special

import densexplain as dx

ORIGINS = 104


def errors(rng, horizon):
    """Standard normal errors of a right model."""
    return np.convolve(rng.normal(size=ORIGINS + horizon - 1), np.ones(horizon), "valid") / np.sqrt(horizon)


def slow(rng, horizon):
    """A standard normal series whose correlation at the distance of the horizon is 0.8."""
    rho = 0.8 ** (1 / horizon)
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=ORIGINS + 200))[200:]


LATE = np.arange(ORIGINS) >= ORIGINS / 2
FAULTS = {
    "biased by 0.7 sd": lambda rng, h: errors(rng, h) + 0.7,
    "too narrow by half": lambda rng, h: 2 * errors(rng, h),
    "skewed errors": lambda rng, h: -special.log_ndtr(errors(rng, h)) - 1,
    "mean breaks by 1.5 sd": lambda rng, h: errors(rng, h) + 1.5 * (LATE - 0.5),
    "persistent errors": slow,
    "persistent volatility": lambda rng, h: errors(rng, h) * np.exp(2 * slow(rng, 2 * h)),
}
TESTS = {
    "KS": (dx.evaluate.kolmogorov_smirnov, "biased by 0.7 sd"),
    "AD": (dx.evaluate.anderson_darling, "too narrow by half"),
    "DH": (dx.evaluate.doornik_hansen, "skewed errors"),
    "Berkowitz": (dx.evaluate.berkowitz, "too narrow by half"),
    "Andrews 1": (partial(dx.evaluate.andrews, moment=1), "mean breaks by 1.5 sd"),
    "Andrews 2": (partial(dx.evaluate.andrews, moment=2), "mean breaks by 1.5 sd"),
    "Ljung-Box 1": (partial(dx.evaluate.ljung_box, moment=1), "persistent errors"),
    "Ljung-Box 2": (partial(dx.evaluate.ljung_box, moment=2), "persistent volatility"),
    "Knüppel": (dx.evaluate.knuppel, "too narrow by half"),
    "Diebold-Mariano": (None, "too narrow by half"),
}


def rejection_rate(name, horizon, *, faulty, runs):
    test, fault = TESTS[name]
    draw = FAULTS[fault] if faulty else errors
    rng = np.random.default_rng(0)

    def pvalue():
        z = draw(rng, horizon)
        if test is None:  # squared errors against those of a right model
            return dx.evaluate.diebold_mariano(z**2, errors(rng, horizon) ** 2, horizon=horizon).pvalue
        return test(special.ndtr(z), horizon=horizon).pvalue

    return np.mean([pvalue() < 0.05 for _ in range(runs)])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="5 runs in place of 5,000")
    runs = 5 if parser.parse_args(arguments).quick else 5000
    table = pd.DataFrame({"fault": {name: fault for name, (_, fault) in TESTS.items()}})
    for what in ("size", "power"):
        for horizon in (1, 4):
            rate = partial(rejection_rate, horizon=horizon, faulty=what == "power", runs=runs)
            table[f"{what}, h = {horizon}"] = table.index.map(rate)
    print(f"Share of {runs} runs of {ORIGINS} origins rejected at 5%")
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
