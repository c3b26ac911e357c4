"""Reports say exactly what was done, and can go into a paper."""

import csv
import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from outcomes import DATA, ar, noise
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn


def test_the_null_names_the_lags_that_can_reject():
    fit = VAR(ar([0.4, *[0] * 10, 0.3], 600, 3)).fit(2)
    result = wn.adaptive_test(fit, 10)
    assert (result.conclusion, result.lags) == ("reject", 10)
    assert result.h0.endswith("lags 1 to 12")
    assert wn.adaptive_test(fit, 10, weights={"scaled sum": 1}).h0.endswith("lags 1 to 10")


def test_a_correlation_of_signs_is_labelled_and_has_the_ordinary_one_beside_it():
    y = ar([0.3], 300, 3)
    diagnosis = wn.diagnose(y)
    assert "Sign corr.  Ordinary" in str(diagnosis)
    leader, follower, lag, ordinary = diagnosis.top_pairs.loc[
        0, ["leader", "follower", "lag", "ordinary_correlation"]
    ]
    expected = np.corrcoef(y[: -int(lag), int(leader)], y[int(lag) :, int(follower)])[0, 1]
    assert ordinary == pytest.approx(expected, abs=0.01)


def test_the_plots_of_a_diagnosis_show_no_sign_and_no_colour_without_evidence():
    figure = wn.diagnose(noise(200, 6, seed=1)).plot()
    assert min(bar.get_height() for bar in figure.axes[0].patches) >= 0
    image = figure.axes[1].images[0]
    assert image.to_rgba(image.get_array())[..., :3].min() > 0.8
    plt.close(figure)


@pytest.mark.parametrize(
    ("pvalue", "error", "text"),
    [
        (0.3123, 0, "0.3123"),
        (0.3123, 8**-0.5, "0.3"),
        (0.047, 72**-0.5, "0.05"),
        (0.002, 0.4, "0.002"),
    ],
)
def test_a_pvalue_shows_only_the_digits_that_it_has(pvalue, error, text):
    result = wn.spatial_sign_test(noise(50, 2))
    result.pvalue = pvalue
    result.simulation_error = error
    assert result.summary().tables[0][1][2] == text


def test_simulated_results_print_few_digits():
    few = wn.adaptive_test(VAR(ar([0.5], 100, 2)).fit(1), n_resamples=8)
    assert few.simulation_error == pytest.approx(8**-0.5)
    for result in (few, wn.spatial_sign_test(noise(80, 2), calibration="resampled")):
        assert len(result.summary().tables[0][1][2]) <= len("0.12")


def test_the_seasons_are_one_note_after_the_others():
    data = pd.DataFrame(noise(900, 3), pd.bdate_range("2020", periods=900)).mask(
        noise(900, 3) > 2.5
    )
    notes = wn.adaptive_test(data).notes
    assert ["season" in note for note in notes] == [False] * (len(notes) - 1) + [True]
    assert "lags 5 (" in notes[-1]


def test_a_rejection_points_to_what_suits_the_input():
    y = ar([0.3, 0.4], 300, 2)
    assert "wn.predictability" in wn.adaptive_test(y).summary().verdict
    assert "wn.explain" in wn.adaptive_test(VAR(y).fit(1)).summary().verdict


def test_a_column_name_stays_text_in_a_csv():
    data = pd.DataFrame(ar([-0.5], 200, 2), columns=["=1+1", '-2+3,"x"'])
    rows = list(csv.reader(io.StringIO(wn.diagnose(data).summary().as_csv())))
    cells = {cell for row in rows for cell in row}
    assert {"'=1+1", '\'-2+3,"x"'} <= cells
    assert all(float(cell) < 0 for cell in cells if cell.startswith(("=", "-", "+", "@")))


def test_one_tabular_with_whole_words():
    summary = wn.adaptive_test(noise(100, 3)).summary()
    lines = summary.as_latex_tabular().splitlines()
    assert (lines[0], lines[-1]) == (r"\begin{tabular}{lrr}", r"\end{tabular}")
    assert sum("tabular" in line for line in lines) == 2
    assert "allowbreak" not in summary.as_latex()


def test_compare_takes_a_choice_of_tests():
    chosen = ["portmanteau: hosking", "spatial-sign"]
    table = wn.compare(noise(100, 3), tests=chosen)
    assert table.index.tolist() == chosen
    assert table.at["spatial-sign", "pvalue"] == wn.spatial_sign_test(noise(100, 3)).pvalue
    with pytest.raises(ValueError, match="Choose one of 'spatial-sign'"):
        wn.compare(noise(100, 3), tests=["hosking"])


def test_format_4_still_opens():
    """Never regenerate this file."""
    overlapping, diagnosis, sizes = pickle.loads((DATA / "format_4.pickle").read_bytes())
    assert (overlapping.horizon, overlapping.simulation_error > 0) == (3, True)
    assert "Ordinary" in str(diagnosis)
    assert sizes.table.at["r_squared", "estimate"] == sizes.r_squared
    plt.close(sizes.plot())


def test_format_5_still_opens():
    """Never regenerate this file."""
    stored = pickle.loads((DATA / "format_5.pickle").read_bytes())
    result, diagnosis, sizes, lead, explanation = stored
    assert result.pattern == "cycle" and "120 observations" in result.statement()
    assert result.options["nlags"] == 10 and lead.pair == ("a", "b")
    assert "partial_pvalue" in diagnosis.top_pairs and list(sizes.forecasts) == ["a", "b"]
    assert explanation.refit().k_ar == 2 and all(map(str, stored))
    for figure in (wn.plot_spectrum(diagnosis), sizes.plot(), explanation.plot()):
        plt.close(figure)


def test_a_padded_negative_number_stays_a_number_in_a_csv():
    text = wn.select_order(0.01 * wn.simulate.noise(60, 2, rng=0), 2).summary().as_csv()
    negative = [cell for cell in text.split(",") if cell.lstrip("'").startswith("-")]
    assert negative and all(cell.startswith("-") for cell in negative if "*" not in cell)


def test_a_stored_predictability_does_not_depend_on_the_version_of_numpy():
    assert b"numpy" not in pickle.dumps(wn.predictability(noise(100, 3)))
