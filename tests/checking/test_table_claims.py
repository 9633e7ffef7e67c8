"""Verdicts on printed tables, and the causes of wrong cells."""

import numpy as np
import pytest

SIZES, GUESSES = (4, 6, 8, 12, 20), (0.35, 0.6, 0.85, 1.3, 1.8)
WIDE = {"of": "efficiency(shrunk, U, theta)", "at": {"theta": 1, "k": 0.6}, "across": "theta0"}


def efficiency(n, guess, k=0.6):
    return 1 / (k**2 + n * (1 - k) ** 2 * (guess - 1) ** 2)


def table(cell=efficiency):
    return [[f"{cell(n, guess):.4f}" for guess in GUESSES] for n in SIZES]


def rows(cells):
    lines = [["n", *GUESSES], *([n, *row] for n, row in zip(SIZES, cells, strict=True))]
    return "\n".join(",".join(map(str, line)) for line in lines)


def faults(found):
    return {(c["at"]["n"], c["at"]["theta0"]): c["cause"] for c in found["cells"] if c["verdict"] != "confirmed"}


def test_a_right_table(judge):
    found = judge(**WIDE, rows=rows(table()))
    assert (found["verdict"], faults(found)) == ("confirmed", {})
    assert [c["exact"] for c in found["cells"]] == pytest.approx([efficiency(n, g) for n in SIZES for g in GUESSES])


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("0.6667", "confirmed"),
        ("0.6666", "confirmed"),
        (".67", "confirmed"),
        ("6.67e-1", "confirmed"),
        ("0.6668", "refuted"),
        ("0.6700", "refuted"),
        ("-0.6667", "refuted"),
        ("0.66666666666666666667", "confirmed"),
    ],
)
def test_a_number_agrees_within_one_unit_of_its_last_digit(judge, printed, verdict):
    found = judge(of="var(U)", column="v", at={"theta": 2}, rows=f"n,v\n6,{printed}")
    assert found["verdict"] == verdict


def test_long_form_with_repeated_labels_and_gaps(judge):
    found = judge(of="var(U)", column="v", rows="n,theta,v\n4,1,0.250\n,2,1.000\n5,1,-\n,2,0.800")
    assert found["verdict"] == "confirmed"
    assert [(c["at"]["n"], c["printed"]) for c in found["cells"]] == [(4, "0.250"), (4, "1.000"), (5, "0.800")]


def test_slips_of_the_pen(judge):
    cells = table()
    assert (cells[0][1], cells[2][3]) == ("2.1626", "2.1044")
    cells[0][1], cells[2][3], cells[4][0], cells[3][4] = "2.1826", "2.0144", cells[3][0], "7.7777"
    found = judge(**WIDE, rows=rows(cells))
    assert found["verdict"] == "refuted"
    assert faults(found) == {(4, 0.6): "digit", (8, 1.3): "digit", (20, 0.35): "moved", (12, 1.8): None}


@pytest.mark.parametrize(
    ("cell", "count", "words"),
    [
        (lambda n, g: efficiency(10 if n == 12 else n, g), 5, "row labelled n = 12 holds n = 10"),
        (lambda n, g: efficiency(n, 1.5 if g == 1.3 else g), 5, "column labelled theta0 = 1.3 holds theta0 = 1.5"),
        (lambda n, g: efficiency(n, g, 0.4), 25, "holds k = 0.4"),
    ],
)
def test_a_wrong_label_is_reported_once(judge, cell, count, words):
    found = judge(**WIDE, rows=rows(table(cell)))
    assert list(faults(found).values()) == ["label"] * count
    (pattern,) = found["patterns"]
    assert words in pattern


@pytest.mark.parametrize(("of", "printed"), [("E(exp(-t/U))", "1.2000"), ("mse(U, theta)", "-0.2500")])
def test_an_impossible_value(judge, of, printed):
    (cell,) = judge(of=of, column="v", at={"theta": 1, "t": 1}, rows=f"n,v\n4,{printed}")["cells"]
    assert cell["verdict"] == "refuted"
    assert "impossible" in cell["remark"]


def test_a_number_printed_for_a_risk_that_diverges(judge):
    found = judge(of="mse(1/U, 1/theta)", column="v", at={"theta": 1}, rows="n,v\n2,8.000\n3,2.500")
    assert [(c["exact"], c["verdict"]) for c in found["cells"]] == [("inf", "refuted"), (2.5, "confirmed")]


def simulated_table(seed, reps=1000):
    rng = np.random.default_rng(seed)

    def cell(n, guess):
        u = rng.exponential(1, (reps, n)).mean(axis=1)
        return np.mean((u - 1) ** 2) / np.mean((0.6 * u + 0.4 * guess - 1) ** 2)

    return table(cell)


@pytest.mark.parametrize("seed", range(3))
def test_an_honest_simulation_is_confirmed(judge, seed):
    assert judge(**WIDE, rows=rows(simulated_table(seed)), simulated=1000)["verdict"] == "confirmed"


def test_a_simulated_cell_beyond_chance_is_refuted(judge):
    cells = simulated_table(0)
    cells[2][3] = f"{1.5 * efficiency(8, 1.3):.4f}"
    assert faults(judge(**WIDE, rows=rows(cells), simulated=1000)) == {(8, 1.3): None}


def test_a_simulation_is_held_to_the_replications_that_it_claims(judge):
    assert judge(**WIDE, rows=rows(simulated_table(0, 100)), simulated=1_000_000)["verdict"] == "refuted"


def test_a_simulated_zero_for_a_rare_event_is_not_refuted(judge):
    found = judge(of="P(U > t)", column="v", at={"theta": 1, "n": 1}, rows="t,v\n8,0.0000\n9,0.0010", simulated=1000)
    assert found["verdict"] == "confirmed"


def test_a_simulation_without_a_finite_variance_is_not_refuted(judge):
    found = judge(of="mse(1/U, 1/theta)", column="v", at={"theta": 1}, rows="n,v\n3,9.000", simulated=1000)
    assert found["verdict"] == "unsettled"
