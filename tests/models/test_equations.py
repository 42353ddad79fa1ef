from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import epilib as epi

START, METHODS = {"S": 0.99, "E": 0.01}, ["accurate", "backward_euler"]
REGIONS = pd.DataFrame(
    {"S": [990, 5, 1, 3], "E": [10, 0, 0, 0], "I": [0, 0, 1e-4, 0]}, list("abcd")
)
TRAVEL = pd.DataFrame(
    [[0, 3, 1, 0], [3, 0, 0, 0], [1, 0, 9, 0], [0, 0, 0, 0]], list("abcd"), list("abcd")
)


@pytest.mark.parametrize(
    ("model", "peak", "day"),
    [(epi.SEIR(0), 0.157, 86), (epi.SEIR(5, 15, 30), 0.135, 171), (epi.SEIR(5, 2, 20), 0.488, 35)],
)
def test_published_peaks(model, peak, day):
    infectious = model.solve(START, method="backward_euler")["I"]
    assert (infectious.max(), infectious.idxmax()) == (pytest.approx(peak, abs=0.001), day)


@pytest.mark.parametrize("latent", [0, 5])
def test_the_final_size_obeys_its_formula(latent):
    s = epi.SEIR(latent).solve(START, days=3000)["S"].iloc[-1]
    assert s == pytest.approx(0.99 * np.exp(-2 * (1 - s)), rel=1e-8)


@pytest.mark.parametrize("latent", [0, 5])
def test_backward_euler_converges_at_first_order(latent):
    model = epi.SEIR(latent)
    for solve in (
        lambda **k: model.solve(START, **k),
        lambda **k: model.solve_regions(REGIONS, TRAVEL, 60, **k),
    ):
        errors = [
            abs(solve(method="backward_euler", steps_per_day=k) - solve()).max(axis=None)
            for k in (2, 4, 8)
        ]
        assert np.divide(errors[:-1], errors[1:]) == pytest.approx(2, abs=0.05)


@pytest.mark.slow
@given(st.floats(0, 30), st.floats(0.01, 50), st.floats(0.1, 50), st.floats(1e-9, 1))
def test_each_implicit_step_takes_the_sound_root(a, b, c, exposed):
    counts = epi.SEIR(a, b, c).solve({"S": 1 - exposed, "E": exposed}, 20, method="backward_euler")
    s, _, i, r = counts.to_numpy().T
    assert (counts >= 0).all(axis=None)
    np.testing.assert_allclose(counts.sum(axis=1), 1)
    np.testing.assert_allclose(np.diff(s), -s[1:] * i[1:] / b, atol=1e-12)
    np.testing.assert_allclose(np.diff(r), i[1:] / c, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_people_and_fractions_agree_and_nothing_comes_from_nothing(method):
    people = epi.SEIR().solve({"S": 990, "E": 10}, method=method)
    np.testing.assert_allclose(people / 1000, epi.SEIR().solve(START, method=method), atol=1e-9)
    assert (epi.SEIR(0, 0.1).solve({"S": 1}, method=method)["S"] == 1).all()


def test_the_controller_holds_the_tolerance():
    held = epi.SEIR().control(START, 0.02, days=3000)
    assert held["I"].max() < 0.0205 and held["S"].iloc[-1] == pytest.approx(0.358, abs=0.001)
    assert held["contact"][200] == pytest.approx(1 / (2 * held["S"][200]))
    assert (epi.SEIR().control(START, 0.15)["contact"] == 1).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [epi.SEIR(), epi.SEIR(0, 0.2, 5)])
def test_regions_sum_to_one_and_are_independent_without_travel(model, method):
    linked = model.solve_regions(REGIONS, TRAVEL, 80, method=method)
    np.testing.assert_allclose(linked.sum(axis=1), 1)
    assert linked.loc["b", "I"].max() > 0.001 and linked.loc["d", "I"].max() == 0
    for cut in [dict(theta=0), dict(restrict={"a": 0})]:
        apart = model.solve_regions(REGIONS, TRAVEL, 80, method=method, **cut)
        for name, row in REGIONS.iterrows():
            alone = model.solve(row / row.sum(), 80, method=method)
            np.testing.assert_allclose(apart.loc[name], alone, atol=1e-7)


def test_travel_is_diffusion_on_the_laplacian_matched_by_label():
    start = pd.DataFrame({"S": [1, 0, 1, 1], "R": [0, 1, 0, 0]}, list("abcd"))
    laplacian = np.array([[4, -3, -1, 0], [-3, 3, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 0]]) / 8
    result = epi.SEIR().solve_regions(start, TRAVEL.iloc[::-1], 5, theta=0.4)
    np.testing.assert_allclose(result["R"][:, 5], expm(-2 * laplacian)[1], atol=1e-9)


def test_bad_arguments():
    for attempt in [
        lambda: replace(epi.SEIR(), contact_period=0),
        lambda: epi.SEIR().solve({"S": -1}),
        lambda: epi.SEIR().solve({}),
        lambda: epi.SEIR().solve(START, method="euler"),
        lambda: epi.SEIR().solve_regions(REGIONS, -TRAVEL),
        lambda: epi.SEIR().solve_regions(REGIONS, TRAVEL.iloc[1:]),
        lambda: epi.SEIR().solve_regions(REGIONS, TRAVEL, restrict={"z": 0}),
    ]:
        with pytest.raises(ValueError, match=r"must .* got"):
            attempt()
