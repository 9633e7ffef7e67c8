import pytest

STUDY = """\
format = 1
title = "Café lifetimes"
assume = ["n >= 1", "theta > 0", "a != 0"]
integers = ["n"]

[data]
x = { law = "Exponential(mean=theta)", size = "n" }

[define]
U = "mean(x)"

[[claim]]
id = "variance"
of = "var(U)"
latex = '\\frac{\\theta^2}{n}'
"""


@pytest.fixture
def text():
    return STUDY


@pytest.fixture
def study(tmp_path):
    """The path of a small study whose one claim is right."""
    path = tmp_path / "study.toml"
    path.write_text(STUDY, encoding="utf-8")
    return path


@pytest.fixture
def edit(study):
    """Replaces some text of the study, or adds to its end."""

    def change(old="", new="", add=""):
        assert old in STUDY
        study.write_text(STUDY.replace(old, new, 1) + add, encoding="utf-8")
        return study

    return change
