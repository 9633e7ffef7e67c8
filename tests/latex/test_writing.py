import re
import shutil
import subprocess

import pytest
from latex2mathml.converter import convert

from derive.language.parser import parse
from derive.latex import Notation, definitions, escape, layout, read, typeset, write, write_name

SAMPLES = Notation(samples={"x": (parse("n"), None), "z": (parse("n"), parse("r"))})
LONG_SUM = " + ".join(f"{k}*theta^{k}*gamma(n + {k})" for k in range(2, 22))
PART = "besselk_inc(n, 2*sqrt(n*t/theta), n*lo/theta, n*hi/theta)"
LONG = {
    "sum": LONG_SUM,
    "product": "*".join(f"(W + m - {k})" for k in range(25)) + "".join(f"/(n + {k})" for k in range(30)),
    "fraction": f"({LONG_SUM})/(1 - ({LONG_SUM})^2*A1)",
    "argument": f"-exp(-sqrt(log({LONG_SUM})))",
    "exponent": f"theta^(({LONG_SUM})/2)",
    "cases": f"where({LONG_SUM} < 1, 2*({LONG_SUM}), where({' and '.join(f'a < {k}' for k in range(20))}, 1, 0))",
    "repeats": " - ".join(f"{k}*exp(-t/theta0)*{PART}^{k}/gamma(n)" for k in range(2, 8)),
    "integral": f"integral(u*({LONG_SUM} + u), u, 0, oo) + total_time(z*({LONG_SUM} + z))",
    "arguments": f"max({', '.join(f'a + {k}' for k in range(40))})",
    "law": f"quantile(ChiSquared(df={LONG_SUM}), cdf(Gamma(shape={LONG_SUM} + 1, scale=1), 2))",
    "number": f"{'1234567890' * 30}/7 + {'Wide_name' * 20}",
}


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a*b/c/(d + 1)", r"\frac{a b}{c (d + 1)}"),
        ("a - (b + c) - -d", "a - (b + c) - (-d)"),
        ("2*3^n*t^(n/2)", r"2 \cdot 3^{n} t^{n/2}"),
        ("2.5e-6 + 1e3", r"2.5 \times 10^{-6} + 10^{3}"),
        ("exp(-t/theta0)", r"e^{-t/\theta_0}"),
        ("exp(e)", r"\mathrm{e}^{e}"),
        ("log(a)^2", r"(\log(a))^{2}"),
        ("factorial(n - 1)", "(n - 1)!"),
        ("besselk_inc(n, a, 0, oo)", r"K_{n}(a; 0, \infty)"),
        ("quantile(Normal(mean=0, sd=1), p)", r"\Phi^{-1}(p)"),
        ("quantile(ChiSquared(df=2*n), p)", r"\mathrm{\chi}^{2}_{2 n}(p)"),
        ("mean(x) + max(z) + sum(x^2)", r"\bar{x} + z_{(r)} + \sum_{i=1}^{n} x_i^{2}"),
        ("theta0 + theta_0", r"\mathrm{theta0} + \mathrm{theta\_0}"),
    ],
)
def test_writes(text, latex):
    assert write(parse(text), SAMPLES) == latex


def test_names():
    names = ["thetahat1", "lambda", "R_hat", "astar", "U_r", "level", "my_name", "θ"]
    expected = [r"\hat{\theta}_1", r"\lambda", r"\hat{R}", "a^{*}", "U_r", r"\mathrm{level}", r"\mathrm{my\_name}"]
    assert [write_name(name) for name in names] == [*expected, r"\theta"]


def test_a_spelling_is_never_written():
    assert write(parse("U"), Notation(spellings={"U": r"\input{U}"})) == "U"


def test_marks():
    tree = parse("a - b/c")
    assert write(tree, mark=[(1, 0, 1)]) == r"a - \frac{b}{\boxed{c}}"
    assert write(tree, mark=[(1,)], marker=r"\fix") == r"a \fix{{} - \frac{b}{c}}"


def test_each_definition_comes_once():
    (definition,) = definitions(parse(f"{PART} + {PART}*gamma(n)"))
    assert definition.startswith(r"K_{\nu}(z; a, b) =")


def test_escape():
    assert (
        escape(r"5% a_b \input <b> θ")
        == r"5\% a\_b \textbackslash{}input \textless{}b\textgreater{} \ensuremath{\theta}"
    )


def test_a_short_formula_is_one_line():
    assert typeset(layout(parse("a + b"), lhs="R")) == "\\begin{equation*}\nR = a + b\n\\end{equation*}"


def test_a_repeated_part_is_named_once():
    main, part = layout(parse(LONG["repeats"]))
    assert part == ("A_1", [write(parse(PART))])
    assert "".join(main.lines).count("A_1") == 6


@pytest.mark.parametrize("case", ["sum", "product", "fraction", "argument", "exponent", "repeats"])
def test_a_layout_keeps_the_value(case):
    tree = parse(LONG[case])
    notation = Notation(frozenset(tree.names()))
    main, *parts = layout(tree)
    text = " ".join(main.lines)
    for label, lines in parts * 2:
        text = text.replace(label, f"({' '.join(lines)})")
    assert leaves(read(text, notation)) == leaves(tree)


def leaves(tree):
    """The leaves of a tree, each with the signs, divisions and calls above it."""
    found = []
    for path, node in tree.walk():
        above = [tree.at(path[:end]) for end in range(len(path))]
        trail = [(outer.kind, outer.text) for outer in above if outer.kind != "product"]
        if not node.children and node.text != "1":
            found.append((node.text, trail))
    return sorted(found)


@pytest.mark.parametrize("case", LONG)
def test_lines_convert_to_mathml_and_keep_their_mark(case):
    tree = parse(LONG[case])
    last = [path for path, _ in tree.walk()][-1]
    lines = [line for block in layout(tree, SAMPLES, mark=[last]) for line in block.lines]
    assert any(r"\boxed" in line for line in lines)
    assert not any("\\" in convert(line) for line in lines)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_nothing_runs_into_the_margin(tmp_path):
    special = parse(
        f"{PART} + besselk(1, 2) + lowergamma(1, 2)*uppergamma(1, 2) + polygamma(1, digamma(größe)) + clip(变量, 0, 1)"
        "+ hyp2f1(1, 2, 3, 4) + quantile(ChiSquared(df=1), cdf(Normal(mean=0, sd=1), 1))"
        "+ mean(x^2)*sample_var(x)*min(x)"
    )
    body = [escape("".join(chr(code) + " " for code in (*range(0x250), *range(0x370, 0x400), *range(0x2000, 0x2270))))]
    body = [r"{\raggedright " + body[0] + r"\par}", *(rf"\[{line}\]" for line in definitions(special))]
    for tree in (special, *map(parse, LONG.values())):
        body += [
            typeset(layout(tree, SAMPLES, "R")),
            typeset(layout(tree, SAMPLES, write(parse(PART)), mark=[(), (0,)])),
        ]
    preamble = r"\documentclass[12pt,a4paper]{article}\usepackage{amsmath}\textwidth=451pt\oddsidemargin=0pt"
    (tmp_path / "page.tex").write_text("\n\n".join([preamble, r"\begin{document}", *body, r"\end{document}"]), "utf-8")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "page.tex"], cwd=tmp_path, capture_output=True, timeout=120
    )
    log = run.stdout.decode("latin-1")
    assert run.returncode == 0, re.findall(r"^!.*\n.*", log, re.MULTILINE)
    assert not re.findall(r"Overfull \\hbox.*", log)
