"""The efficiency of a pre-test reliability estimator on a 27,000-point grid: python -m benchmarks.pretest_grid

Errors are against python-flint enclosures at seeded points, and against the quad loop at all of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import flint
import mpmath
import numpy as np
from scipy import integrate, special

import derive
import numeric
from benchmarks.timing import in_own_process, peak_megabytes, table, timed

STUDY: dict[str, Any] = {
    "assume": ["n >= 2", "theta > 0", "theta0 > 0", "t > 0", "0 < level < 1"],
    "data": {"x": {"law": "Exponential(mean=theta)", "size": "n"}},
    "define": {
        "U": "mean(x)",
        "R": "exp(-t/theta)",
        "Rhat": "exp(-t/U)",
        "lo": "theta0*quantile(ChiSquared(df=2*n), level/2)/(2*n)",
        "hi": "theta0*quantile(ChiSquared(df=2*n), 1 - level/2)/(2*n)",
        "pretest": "where(lo < U < hi, Rhat, exp(-t/theta0))",
    },
}
QUANTITY = "efficiency(pretest, Rhat, R)"


def grid(times: int = 1) -> dict[str, Any]:
    axes = (
        np.arange(4, 13, 2),
        np.arange(1, 37) / 6,
        np.array([0.01, 0.02, 0.05, 0.1, 0.15]),
        np.linspace(0.1, 3, 30 * times),
    )
    return {**dict(zip(("n", "t", "level", "theta0"), np.ix_(*axes), strict=True)), "theta": 1}


def window(n: int, level: float, theta0: float) -> tuple[float, float]:
    return theta0 * special.gammaincinv(n, level / 2), theta0 * special.gammainccinv(n, level / 2)


def efficiency(integral: Callable[..., Any], exp: Callable[..., Any], n: int, t: Any, ends: Any, theta0: Any) -> Any:
    """Two integrals of the loss in y = nU; the probability of the window is left to an incomplete gamma."""
    truth, constant = exp(-t), math.factorial(n - 1)

    def loss(y: Any, *_: Any) -> Any:
        return (exp(-n * t / y) - truth) ** 2 * y ** (n - 1) * exp(-y) / constant

    outside = special.gammainc(n, float(ends[0])) + special.gammaincc(n, float(ends[1]))
    return integral(loss, 0, math.inf) / (integral(loss, *ends) + (exp(-t / theta0) - truth) ** 2 * float(outside))


def by_quad(n: int, t: float, level: float, theta0: float) -> float:
    def integral(f: Any, a: float, b: float) -> float:
        return integrate.quad(f, a, b, epsabs=0, epsrel=1e-11)[0]

    return efficiency(integral, math.exp, n, t, window(n, level, theta0), theta0)


def by_mpmath(n: int, t: float, level: float, theta0: float) -> float:
    return float(efficiency(lambda f, a, b: mpmath.quad(f, [a, b]), mpmath.exp, n, t, window(n, level, theta0), theta0))


def by_flint(n: int, t: float, level: float, theta0: float) -> float:
    def integral(f: Any, a: float, b: float) -> Any:
        return flint.acb.integral(f, max(a, 1e-8), min(b, 300)).real  # What is cut off is below 1e-30.

    with flint.ctx.workprec(100):
        return float(efficiency(integral, lambda z: z.exp(), n, flint.arb(t), window(n, level, theta0), theta0))


def by_simulation(n: int, t: float, level: float, theta0: float, rng: Any = np.random.default_rng(0)) -> float:  # noqa: B008
    y = rng.exponential(size=(1000, n)).sum(axis=1)
    lo, hi = window(n, level, theta0)
    plain = np.exp(-n * t / y) - math.exp(-t)
    tested = np.where((lo < y) & (y < hi), plain, math.exp(-t / theta0) - math.exp(-t))
    return float(plain @ plain / (tested @ tested))


def scaled(times: int) -> tuple[float, float]:
    formula, values = derive.Study(**STUDY).formula(QUANTITY), grid(times)
    return timed(lambda: numeric.evaluate(formula, values), 3)[0], peak_megabytes()


def main() -> None:
    formula, values = derive.Study(**STUDY).formula(QUANTITY), grid()
    ours, result = timed(lambda: numeric.evaluate(formula, values), 10)
    columns = (
        np.broadcast_to(values[name], result.value.shape).ravel().tolist() for name in ("n", "t", "level", "theta0")
    )
    points = list(zip(*columns, strict=True))
    some = np.random.default_rng(0).choice(len(points), 200, replace=False)
    truth = np.array([by_flint(*points[i]) for i in some])

    def worst(found: Any) -> str:
        return f"{np.max(np.abs(found / truth - 1)):.0e}"

    rows = [["`numeric.evaluate`", f"{ours:.3f}", "1", worst(result.value.ravel()[some])]]
    for name, method in (("`scipy.integrate.quad` loop", by_quad), ("1,000 replications", by_simulation)):
        seconds, found = timed(lambda method=method: np.array([method(*point) for point in points]))
        rows.append([name, f"{seconds:.1f}", f"{seconds / ours:.0f}", worst(found[some])])
        if method is by_quad:
            gap = np.max(np.abs(found / result.value.ravel() - 1))
    seconds, found = timed(lambda: np.array([by_mpmath(*points[i]) for i in some]))
    seconds *= len(points) / len(some)
    rows.append(["`mpmath.quad` (scaled from 200 points)", f"{seconds:.0f}", f"{seconds / ours:.0f}", worst(found)])
    table(["route", "s", "times ours", "worst relative error"], rows)
    print(
        f"At all {len(points):,} points: error bound at most {np.max(result.error / result.value):.0e}, "
        f"gap to the quad loop {gap:.0e}.\n"
    )
    runs = {times: in_own_process(scaled, times) for times in (1, 10, 100)}
    rows = [
        [f"{27_000 * times:,}", f"{s:.2f}", f"{s / runs[1][0]:.0f}", f"{memory:.0f}"]
        for times, (s, memory) in runs.items()
    ]
    table(["points", "s", "times the first", "peak MB"], rows)


if __name__ == "__main__":
    main()
