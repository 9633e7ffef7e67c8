"""Every function of the language."""

from derive.vocabulary.base import Word
from derive.vocabulary.calculus import CALCULUS
from derive.vocabulary.design import DESIGN
from derive.vocabulary.estimators import ESTIMATORS
from derive.vocabulary.families import FAMILIES
from derive.vocabulary.functions import FUNCTIONS
from derive.vocabulary.quantities import QUANTITIES
from derive.vocabulary.statistics import STATISTICS

WORDS: dict[str, Word] = FUNCTIONS | STATISTICS | QUANTITIES | ESTIMATORS | CALCULUS | DESIGN | FAMILIES
