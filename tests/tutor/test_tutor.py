import re
import sys
import threading
import time

import networkx as nx
import numpy as np
import pytest
from numba.core.event import trigger_event
from students import RIGHT, WRONG, simulator

from epilib import tutor
from epilib.tutor import _comparison, _diseases, _report, _simulation, _watching

PLAIN = simulator()


def quick_check(f):
    """Check with a quarter of the runs, as the steps do."""
    rng = np.random.default_rng(0)
    return _watching.supervise(lambda watch: _simulation.examine(f, watch, rng), 120)


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT)
def test_right_simulators_pass(name):
    in_full = name in ("from zero", "compiled")
    report = (tutor.check_simulation if in_full else quick_check)(RIGHT[name])
    assert report.passed and report.hints == []


@pytest.mark.slow
@pytest.mark.parametrize("name", WRONG)
def test_each_mistake_is_named_or_described(name):
    subtle = name in ("capped at 60", "round", "beta a tenth low")
    report = (tutor.check_simulation if subtle else quick_check)(simulator(name))
    assert not report.passed and WRONG[name].lower() in " ".join(report.hints).lower()
    text = " ".join(report.hints)
    assert len(text.split()) < 70 and not re.search("handout|equation|Table", text)
    assert ("numbered changes" in text) == name.startswith("shifted")
    assert report._curves is None or report._curves.yours != report._curves.expected


@pytest.mark.parametrize("pair", [(10.004, 10.0), (0.1195, 0.12), (0, 0.001), (900, 0.12)])
def test_two_numbers_never_print_alike_or_lose_the_right_one(pair):
    yours, right = _report.unlike(*pair)
    assert yours != right and float(right) == pair[1]


def test_a_right_mean_with_a_wrong_spread_is_told_its_spread():
    rng = np.random.default_rng(0)
    said = _comparison.contrast(rng.normal(10, 2, 500), rng.normal(10, 1, 5000))
    assert "varies too much" in said and "average" not in said


def test_an_error_is_not_put_down_to_labels_that_played_no_part():
    report = tutor.check_simulation(lambda graph, seed: {}["mu"])
    assert "KeyError" in report.hints[0] and "label" not in report.hints[0]


def test_the_comparison_keeps_its_level():
    rng = np.random.default_rng(0)
    for draw in (rng.lognormal, lambda size: rng.poisson(0.1, size), rng.standard_normal):
        found = [_comparison._p_value(draw(size=60), draw(size=1000)) for _ in range(500)]
        assert np.mean(np.less(found, 0.001)) < 10 * 0.001 * 2  # ten tests, and room for chance


def test_a_failure_shows_what_was_printed_on_any_console_and_as_text_in_html():
    def noisy(graph, seed):
        for day in range(100):
            print(f"<b>день</b> {day}")
        raise ValueError("<i>μ ✓</i>")

    report = tutor.check_simulation(noisy)
    assert all(text.isascii() for text in (str(report), repr(report), *report.hints))
    assert "</b> 7" in str(report) and "</b> 8" not in str(report)
    page = report._repr_html_()
    assert "✗ Failed" in page and "&lt;b&gt;день" in page and "<i>" not in page


def test_a_pass_and_a_stub_say_so():
    def stub(graph, seed):
        raise NotImplementedError

    assert "✓ Passed" in tutor.Report(True, [])._repr_html_()
    assert repr(tutor.check_simulation(stub)).startswith("Not written yet")


@pytest.mark.slow
def test_under_pytest_a_failure_is_printed_whole(capsys):
    report = tutor.check_simulation(simulator("floor"))
    assert capsys.readouterr().err == f"{report}\n" and "step 2, 3 or 4" in " ".join(report.hints)
    assert "<img" in report._repr_html_() and "\n" not in repr(report)


@pytest.mark.slow
def test_waiting_for_a_busy_machine_does_not_count(monkeypatch):
    monkeypatch.setattr(_watching, "_PATIENCE", 1000)
    report = tutor.check_simulation(lambda graph, seed: time.sleep(1), timeout=0.5)
    assert "`return`" in report.hints[0]


@pytest.mark.slow
def test_code_that_waits_for_ever_is_stopped():
    def waits(graph, seed):
        while True:
            time.sleep(0.02)

    assert "did not finish" in tutor.check_simulation(waits, timeout=0.05).hints[0]


def by_position(graph, seed):
    agents = [None] * len(graph)
    return agents[max(graph)] or PLAIN(graph, seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda graph, seed: 1 / 0, "ZeroDivisionError"),
        (lambda graph: [], "TypeError"),
        (lambda graph, seed: exit(), "SystemExit"),
        (by_position, "label as a position"),
        (lambda graph, seed: None, "`return`"),
        (lambda graph, seed: "done", "shape"),
        (lambda graph, seed: [], "shape"),
        (lambda graph, seed: PLAIN(graph, seed)[-1], "shape"),
        (lambda graph, seed: np.transpose(PLAIN(graph, seed)), "swapped"),
        (lambda graph, seed: np.array(PLAIN(graph, seed))[:, :3], "shape"),
        (lambda graph, seed: np.array(PLAIN(graph, seed)) / len(graph), "whole numbers"),
        (lambda graph, seed: np.array(PLAIN(graph, seed))[:, [0, 2, 1, 3]], "order S, E, I, R"),
        (lambda graph, seed: np.array(PLAIN(graph, seed))[:, [1, 2, 3, 0]], "order S, E, I, R"),
        (lambda graph, seed: PLAIN(nx.path_graph(50), seed), "one for each node"),
        (lambda graph, seed: graph.add_edge(0, 50) or PLAIN(graph, seed), "adds to the graph"),
    ],
)
def test_broken_code_gets_a_hint(f, words):
    assert words in tutor.check_simulation(f).hints[0]


def test_code_that_never_finishes_is_stopped(capsys):
    threads = []

    def forever(graph, seed):
        threads.append(threading.current_thread())
        while True:
            print("day")

    assert "did not finish" in tutor.check_simulation(forever, timeout=0.3).hints[0]
    threads[0].join(30)
    assert not threads[0].is_alive() and not capsys.readouterr().out


def test_stopping_it_inside_a_finaliser_prints_nothing(monkeypatch):
    class Lingers:
        def __del__(self):
            while True:
                pass

    def forever(graph, seed):
        Lingers()
        while True:
            pass

    monkeypatch.setattr(sys, "unraisablehook", (printed := []).append)
    assert "did not finish" in tutor.check_simulation(forever, timeout=0.3).hints[0]
    assert printed == []


@pytest.mark.slow
def test_time_spent_compiling_does_not_count():
    def compiles(graph, seed):
        with trigger_event("numba:run_pass"):
            time.sleep(1.5)

    assert "`return`" in tutor.check_simulation(compiles, timeout=0.1).hints[0]


def test_a_step_that_is_not_begun_is_not_said_to_have_failed():
    reports = [report for _, report in tutor.check_project({})]
    same = dict(_diseases.TABLE_2)
    reports.append(tutor.check_step("second disease", print, using=same))
    assert len(reports) == 13 and not any(reports)
    for report in reports:
        for shown in repr(report), str(report), report._repr_html_():
            assert shown.count("Not written yet") == 1 and "Failed" not in shown
    assert repr(tutor.Report(False, ["Not written yet: this is only a hint."])).startswith("Failed")


@pytest.mark.parametrize(
    ("history", "words"),
    [
        ("I must keep, got it", "it was 'I must keep, got it'"),
        ([(90, 5, 5, 0), (90, 5, 4, 0)], "it was 99 on day 1"),
        ([(91, 5, 5, 0), (90, 5, 5, 0)], "it was 101 on day 0"),
        ([(90, 5, 5, 0), (90, 5, 6, -1)], "whole numbers"),
        ([(90, 5, 5)], "1 rows of 3"),
        ([], "0 rows"),
        ([{"S": 90, "I": 10, "R": 0}], "the columns ['S', 'I', 'R']"),
    ],
)
def test_a_history_of_the_wrong_form_is_told_its_own_fault(history, words):
    assert words in tutor.check_simulation(lambda graph, seed: history).hints[0]
