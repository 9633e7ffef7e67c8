"""The laws of the language: one file and one line of this table each."""

from derive.laws.base import Law
from derive.laws.bernoulli import Bernoulli
from derive.laws.beta import Beta
from derive.laws.beta_prime import BetaPrime
from derive.laws.binomial import Binomial
from derive.laws.chi_squared import ChiSquared
from derive.laws.density import Density
from derive.laws.exponential import Exponential
from derive.laws.f import F
from derive.laws.gamma import Gamma
from derive.laws.generalized_gamma import GeneralizedGamma
from derive.laws.inverse_gamma import InverseGamma
from derive.laws.inverse_gaussian import InverseGaussian
from derive.laws.log_normal import LogNormal
from derive.laws.maxwell import Maxwell
from derive.laws.normal import Normal
from derive.laws.pareto import Pareto
from derive.laws.poisson import Poisson
from derive.laws.rayleigh import Rayleigh
from derive.laws.uniform import Uniform
from derive.laws.weibull import Weibull

LAWS: dict[str, type[Law]] = {
    "Bernoulli": Bernoulli,
    "Beta": Beta,
    "BetaPrime": BetaPrime,
    "Binomial": Binomial,
    "ChiSquared": ChiSquared,
    "Density": Density,
    "Exponential": Exponential,
    "F": F,
    "Gamma": Gamma,
    "GeneralizedGamma": GeneralizedGamma,
    "InverseGamma": InverseGamma,
    "InverseGaussian": InverseGaussian,
    "LogNormal": LogNormal,
    "Maxwell": Maxwell,
    "Normal": Normal,
    "Pareto": Pareto,
    "Poisson": Poisson,
    "Rayleigh": Rayleigh,
    "Uniform": Uniform,
    "Weibull": Weibull,
}
