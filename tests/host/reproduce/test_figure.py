import json
import math

import pytest

from nefil import reproduce as r


def figure(paper, measured, tolerance, unit="µV", **more):
    keys = {"origin": r.EMERGENT, "method": "By eye."} | more
    return r.Figure("It", unit, paper=paper, measured=measured, tolerance=tolerance, **keys)


@pytest.mark.parametrize(
    ("paper", "tolerance", "text", "passing", "missing"),
    [
        (5, r.plus_minus(0.5), "±0.5 µV", [4.5, 5.5], [4.49, 5.51]),
        (-50, r.percent(10), "±10%", [-55, -45], [-55.1, -44.9]),
        (4, r.factor(2), "within 2×", [2, 8], [1.9, 8.1]),
        (12, r.at_least(), "≥ 12 µV", [12, math.inf], [11.9, -math.inf]),
        (40, r.at_least(28), "≥ 28 µV", [28], [27]),
        (None, r.at_most(0), "≤ 0 µV", [0, -math.inf], [0.1, math.inf]),
        ("about one", r.between(0.5, 1.5), "0.5 to 1.5 µV", [0.5, 1.5], [0.4, 1.6]),
        (0.3, r.exactly(), "exact", [0.1 + 0.2], [0.3000001]),
    ],
)
def test_a_tolerance_passes_up_to_its_limits(paper, tolerance, text, passing, missing):
    assert figure(paper, passing, tolerance).within is True
    assert figure(paper, passing, tolerance).tolerance_text() == text
    for value in (*missing, math.nan):
        assert figure(paper, value, tolerance).within is False
        assert figure(paper, [*passing, value], tolerance).within is False
    for nothing in (None, []):
        assert figure(paper, nothing, tolerance).within is False


def test_an_ordering_asks_only_for_the_papers_ranks():
    paper = (2.1, 9.5, 4.3)
    assert figure(paper, (1, 30, 20), r.same_order()).within
    for measured in ((1, 20, 30), (1, 20, 20), (1, math.nan, 2)):
        assert not figure(paper, measured, r.same_order()).within


def test_of_several_values_the_worst_is_the_measured_one():
    row = figure(5, [4.9, 5.3, 5.0], r.percent(10))
    assert row.measured_text() == "4.9 to 5.3 µV"
    assert (row.to_dict()["measured"], row.to_dict()["measured_range"]) == (5.3, [4.9, 5.3])


def test_a_figure_that_cannot_follow_is_judged_against_the_one_that_should():
    keys = {"expected": 120, "reason": "A CIC2 droops."}
    assert figure(200, 121, r.plus_minus(3), **keys).verdict == "differs"
    assert figure(200, 200, r.plus_minus(3), **keys).verdict == "MISS"


@pytest.mark.parametrize(
    ("paper", "tolerance", "more", "words"),
    [
        (200, r.percent(1), {"expected": 120}, "reason"),
        (None, r.percent(1), {}, "needs one"),
        ((1, 2), r.same_order(), {}, "as many"),
        (1, r.exactly(), {"origin": "guessed"}, "origin"),
    ],
)
def test_a_figure_that_cannot_be_judged_is_refused(paper, tolerance, more, words):
    with pytest.raises(ValueError, match=words):
        figure(paper, 1, tolerance, **more)


def test_numbers_keep_their_whole_digits_and_json_stays_valid():
    assert figure(31250, 31251.4, r.percent(1), "Hz").measured_text() == "31251 Hz"
    assert figure(1, 1.2, r.plus_minus(0.3), "%").tolerance_text() == "±0.3 points"
    json.dumps(figure(1, math.inf, r.at_least()).to_dict(), allow_nan=False)
