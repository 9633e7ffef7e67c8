"""The losses of the language: one file and one line of this table each."""

from derive.losses.absolute import Absolute
from derive.losses.base import Loss
from derive.losses.entropy import Entropy
from derive.losses.linex import Linex
from derive.losses.precautionary import Precautionary
from derive.losses.relative_linex import RelativeLinex
from derive.losses.relative_squared import RelativeSquared
from derive.losses.squared import Squared

LOSSES: dict[str, type[Loss]] = {
    "absolute": Absolute,
    "entropy": Entropy,
    "linex": Linex,
    "precautionary": Precautionary,
    "relative_linex": RelativeLinex,
    "relative_squared": RelativeSquared,
    "squared": Squared,
}
