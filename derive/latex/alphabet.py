"""The letters that pdflatex can set."""

_COMMANDS = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega "
    "epsilon vartheta phi varrho varsigma varpi mu"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩϵϑϕϱςϖ\N{MICRO SIGN}", _COMMANDS.split(), strict=True))
GREEK_WORDS = frozenset(GREEK.values())

ACCENTED_LATIN = frozenset("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿŁłŒœČčŠšŽžŘřĞğŞşİıŐőŰű")
"""Letters that pdflatex sets in text with no package loaded."""
