"""Draw the pictures of size and power in the manual and the README.

They are drawn from `results/rates.csv`. With --rerun, every command that a file in `results/`
records is run again first, which takes about two hours on two cores.
"""

import argparse
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import storing
from scipy import stats

IMAGES = storing.DOCS / "images"
OURS, SPECIALIST, STATSMODELS, ALARM = "#0b5cad", "#222222", "#e08a00", "#c62828"
# The rows of the picture of size, and the parts of the benchmarks whose designs they show.
FAMILIES = {
    "Heavy tails, skewness, changing volatility": "observed size_check moment_power",
    "The designs for power, without their dependence": "specialists omitted_lags blind_spots",
    "Returns like real ones": "real returns_like",
    "Ties, counts and rare events": "moment_data moment_fits rare_events each_part",
    "Missing values and stale prices": "gaps untidy_gaps untidy",
    "Seasons and overlapping observations": "seasons horizons",
    "Everyday VARs": "real_vars false_rejections influential var_routes forms",
    "Large or persistent VARs": "var var_power",
    "ARIMA, VECM, state-space and GARCH fits": (
        "models other_fits estimates state_space light_tails garch_orders"
    ),
    "Lists of fits, panels and IV": "lists panel_fits absorbed_effects linearmodels_fits",
    "GLMs": "glms many_glms",
    "Persistent regressors, and other known limits": "feedback other_limits",
    "Other hard cases, each with its own correction": "corrections special_data",
    "Prepared tables and bare residuals": "panels",
}
CONTESTS = {
    "specialists": "What users look for",
    "omitted_lags": "Omitted lags",
    "blind_spots": "Blind spots",
}
STATSMODELS_TEST = "whiteness"
OVERSIZED = 10  # the size in percent above which statsmodels' power is drawn hollow


def stored_rates():
    rates = pd.read_csv(storing.RATES, keep_default_na=False)
    # This part runs the test once, and takes the p-value of the whole from the same result.
    rates.loc[(rates.part == "each_part") & (rates.column == "whole"), "function"] = "adaptive_test"
    return rates.assign(percent=100 * rates.rejected / rates.samples)


def sizes_of(rates, function):
    """The sizes of one test, each with its row of the picture and whether it is clearly too high.

    A size is clearly too high if a binomial test rejects 5% at the level 0.001.
    """
    sizes = rates[rates.null & (rates.function == function)]
    family = {part: name for name, parts in FAMILIES.items() for part in parts.split()}
    too_high = stats.binom.sf(sizes.rejected - 1, sizes.samples, 0.05) < 0.001
    return sizes.assign(family=sizes.part.apply(family.__getitem__), too_high=too_high)


def draw_size(rates):
    tests = {
        "adaptive_test": "adaptive_test",
        "spatial_sign_test": "spatial_sign_test",
        STATSMODELS_TEST: "statsmodels' test",
    }
    figure, axes = plt.subplots(1, 3, figsize=(11.5, 5.6), sharey=True, layout="constrained")
    for ax, (function, title) in zip(axes, tests.items(), strict=True):
        sizes = sizes_of(rates, function)
        rows = sizes.family.map(list(FAMILIES).index)
        # The dots of a row are spread vertically, so that equal sizes do not hide each other.
        spread = sizes.groupby("family").cumcount() * 0.618 % 1 - 0.5
        for too_high, colour, label in [
            (False, OURS, "one design"),
            (True, ALARM, "clearly above 5%"),
        ]:
            chosen = sizes.too_high == too_high
            dots = sizes.percent[chosen], (rows + 0.6 * spread)[chosen]
            ax.scatter(*dots, 14, colour, alpha=0.7, clip_on=False, label=label)
        totals = sizes.groupby(rows)[["rejected", "samples"]].sum()
        pooled = 100 * totals.rejected / totals.samples
        ax.plot(
            pooled,
            pooled.index,
            "|",
            color=SPECIALIST,
            ms=20,
            mew=2,
            label="all samples of the row",
        )
        ax.axvline(5, color="grey", linestyle=":")
        ax.hlines(np.arange(len(FAMILIES) - 1) + 0.5, 0, 100, "#e4e4e4", linewidth=0.8)
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
        ax.set(xlim=(0, 100), xticks=[0, 1, 5, 10, 25, 50, 100], xlabel="True nulls rejected, %")
        ax.set_title(f"{title}: {len(sizes)} designs")
    axes[0].set(yticks=range(len(FAMILIES)), yticklabels=FAMILIES, ylim=(len(FAMILIES) - 0.5, -0.5))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(IMAGES / "size.png", dpi=100)


def draw_power(rates):
    contests = [rates[rates.part == part] for part in CONTESTS]
    heights = [each.row.nunique() for each in contests]
    figure, axes = plt.subplots(
        3, figsize=(9.5, 10), sharex=True, height_ratios=heights, layout="constrained"
    )
    for ax, title, contest in zip(axes, CONTESTS.values(), contests, strict=True):
        table = contest.pivot(index="row", columns="column", values="percent")
        table = table.loc[contest.row.unique()]
        rows = np.arange(len(table))
        power, hollow = table["statsmodels' power"], table["statsmodels' size"] > OVERSIZED
        ax.plot(table["power"], rows, "o", color=OURS, label="adaptive_test", zorder=3)
        rival = table["the specialist's power"]
        ax.plot(rival, rows, "|", color=SPECIALIST, ms=13, mew=2, label="the specialist's test")
        ax.plot(power.mask(hollow), rows, "s", color=STATSMODELS, label="statsmodels' test")
        label = f"the same, where its size exceeds {OVERSIZED}%"
        ax.plot(power.where(hollow), rows, "s", color=STATSMODELS, mfc="none", label=label)
        ax.grid(axis="y", color="#e4e4e4")
        ax.set(yticks=rows, yticklabels=table.index, ylim=(len(table) - 0.4, -0.6), title=title)
    ax.set(xlim=(-2, 102), xlabel="False nulls rejected, %")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(IMAGES / "power.png", dpi=100)


def draw_false_rejections(rates):
    figure, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    tests = rates[rates.part == "false_rejections"].groupby("column", sort=False)
    for (name, own), marker in zip(tests, "sox", strict=True):
        ax.plot(own.row.astype(int), own.percent, marker=marker, label=name)
    ax.axhline(5, color="grey", linestyle=":", label="the nominal 5%")
    ax.set(xlabel="Number of series", ylabel="Correct models rejected, %", ylim=(0, 103))
    ax.set(title="A correct VAR(1) of 200 periods, with changing volatility")
    ax.legend(loc="center right")
    figure.savefig(IMAGES / "false_rejections.png", dpi=110)


def recorded_commands():
    """The arguments of Python that gave each file of results."""
    paths = sorted(storing.RESULTS.glob("*.txt"))
    return [re.search(r"`python (.+?)` at", x.read_text("utf-8"))[1].split() for x in paths]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rerun", action="store_true", help="measure every table again first")
    if parser.parse_args().rerun:
        for command in recorded_commands():
            subprocess.run(
                [sys.executable, *command, "--write"], cwd=storing.RESULTS.parent, check=True
            )
    rates = stored_rates()
    for draw in (draw_size, draw_power, draw_false_rejections):
        draw(rates)


if __name__ == "__main__":
    main()
