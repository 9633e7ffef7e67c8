"""Verdicts on comparisons, trends and peaks."""

import pytest

# The efficiency is 4/(1 + n (theta0 - 1)^2).
GRID = {"n": "4,12", "theta": 1, "k": 0.5, "theta0": "0.6:1.4:0.1"}
GAIN = "efficiency(shrunk, U, theta)"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"holds": f"{GAIN} > 1"}, "confirmed"),
        ({"holds": f"{GAIN} > 2"}, "refuted"),
        ({"holds": f"1 < {GAIN} <= 4"}, "confirmed"),
        ({"holds": f"{GAIN} < 4"}, "refuted"),
        ({"holds": f"{GAIN} > 2 or n > 10"}, "confirmed"),
        ({"holds": f"{GAIN} > 1 and not n > 10"}, "refuted"),
        ({"holds": "mse(U, theta) == var(U)"}, "confirmed"),
        ({"holds": "mse(U/(1 + 1/10^12), theta) < mse(U, theta)"}, "confirmed"),
        ({"of": "mse(shrunk, theta)", "decreasing": "n"}, "confirmed"),
        ({"of": "mse(shrunk, theta)", "increasing": "n"}, "refuted"),
        ({"of": "bias(shrunk, theta)", "increasing": "theta0"}, "confirmed"),
        ({"of": GAIN, "increasing": "theta0"}, "refuted"),
        ({"of": "bias(shrunk, theta)", "decreasing": "n"}, "refuted"),
        ({"of": GAIN, "peak": "theta0 = theta"}, "confirmed"),
        ({"of": GAIN, "peak": "theta0 = 1.1"}, "refuted"),
    ],
)
def test_a_statement(judge, claim, verdict):
    found = judge(**claim, at=GRID)
    assert found["verdict"] == verdict, found["evidence"]
    assert ("grid only" in found["evidence"]) == (verdict == "confirmed")


def test_a_refutation_gives_the_counterexample(judge):
    evidence = judge(holds=f"{GAIN} > 1", at=GRID | {"theta0": "1,1.6"})["evidence"]
    for words in ("1 of 4", "n = 12", "theta0 = 1.6", f"{4 / 5.32:.4f}"[:-1]):
        assert words in evidence


def test_a_trend_is_read_in_rising_order(judge):
    assert judge(of="var(U)", decreasing="n", at={"n": "12,4,8", "theta": 1})["verdict"] == "confirmed"


def test_an_undefined_point_leaves_a_statement_unsettled(judge):
    assert judge(holds="E(sqrt(U - 1)) > 0", at={"n": 3, "theta": 1})["verdict"] == "unsettled"
