"""The Greek letters that TeX has commands for."""

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩϵϑϕϱςϖ",
        (
            "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
            "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega "
            "epsilon vartheta phi varrho varsigma varpi"
        ).split(),  # noqa: SIM905
        strict=True,
    )
)
GREEK["\N{MICRO SIGN}"] = "mu"
GREEK_WORDS = frozenset(GREEK.values())

ACCENTED_LATIN = frozenset("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿŁłŒœČčŠšŽžŘřĞğŞşİıŐőŰű")
"""Letters that pdflatex sets in text with no package loaded."""
