"""What the engine's tests share: a ready-made study, an accuracy check, and the command run in this process."""

import gc
import json
import sys
from dataclasses import dataclass

import mpmath
import pytest

import derive
import numeric
from reports import cli

POSITIVE = ["theta", "theta0", "alpha", "beta", "b", "c", "t", "sigma", "tau"]
ASSUME = [*(f"{name} > 0" for name in POSITIVE), "a != 0", "q != 0", "0 <= k <= 1", "0 < level < 1", "0 < p < 1"]
DEFINE = {
    "U": "mean(x)",
    "shrunk": "k*U + (1 - k)*theta0",
    "R": "exp(-t/theta)",
    "lo": "theta0*quantile(ChiSquared(df=2*n), level/2)/(2*n)",
    "hi": "theta0*quantile(ChiSquared(df=2*n), 1 - level/2)/(2*n)",
    "pretest": "where(lo < U < hi, theta0, U)",
}


def _model(law="Exponential(mean=theta)", *, size="n", failures=None, y=None, assume=(), **keys):
    data = {"x": {"law": law, "size": size, **({"failures": failures} if failures else {})}}
    if y:
        data["y"] = {"law": y, "size": "m"}
    return derive.Study(
        assume=[*ASSUME, "n >= 1", "m >= 1", "r >= 1", *assume],
        integers=["n", "m", "r"],
        reals=["mu", "mu0"],
        data=data,
        define=DEFINE,
        **keys,
    )


@pytest.fixture(scope="session")
def model():
    """Makes a study of a sample x (and perhaps y) with the usual symbols and the estimators of DEFINE."""
    return _model


@pytest.fixture(scope="session")
def exponential():
    return _model(prior={"theta": "InverseGamma(shape=alpha, scale=beta)"})


@pytest.fixture
def precision():
    """Sixty digits for the test's own mpmath arithmetic."""
    with mpmath.workdps(60):
        yield


@pytest.fixture(scope="session")
def agrees():
    """Asserts that a formula has the expected value to 1e-10, and that its error bound covers the true error.

    `slack` is the relative error of the expected value itself.
    """

    def check(formula, values, expected, *, slack=1e-12, method=None):
        result = numeric.evaluate(formula, values, method=method)
        expected = float(expected)
        assert result.value == pytest.approx(expected, rel=1e-10 + slack, abs=0), result.note
        if mpmath.isfinite(expected):
            assert abs(result.value - expected) <= result.error + slack * abs(expected)
            assert result.error <= 1e-9 * abs(expected)

    return check


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))

    @property
    def refusal(self):
        """The message, given that the input was refused as it should be."""
        assert (self.status, self.out) == (2, ""), self.err
        assert "Traceback" not in self.err
        assert len(self.err) < 1500
        return self.err


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `exactrisk` with some arguments, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EXACTRISK_DEBUG", raising=False)
    depth, digits, thresholds = sys.getrecursionlimit(), sys.get_int_max_str_digits(), gc.get_threshold()

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["exactrisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            cli.main()
        return Outcome(end.value.code or 0, *capsys.readouterr())

    yield run
    sys.setrecursionlimit(depth)
    sys.set_int_max_str_digits(digits)
    gc.set_threshold(*thresholds)
