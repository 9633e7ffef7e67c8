"""The integration rules, in the order in which they are tried. Each returns an answer or nothing."""

from collections.abc import Callable

from derive.rules.beta import beta_first_kind, beta_second_kind
from derive.rules.gamma import gamma_kernel, gamma_with_pole
from derive.rules.gaussian import gaussian_kernel
from derive.rules.kernel import Answer, Question
from derive.rules.power import polynomial_exponential, power

RULES: tuple[Callable[[Question], Answer | None], ...] = (
    power,
    polynomial_exponential,
    gaussian_kernel,
    gamma_kernel,
    gamma_with_pole,
    beta_second_kind,
    beta_first_kind,
)
