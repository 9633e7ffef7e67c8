"""LaTeX to the syntax tree of `derive.language.tree`, and back."""

from derive.latex.glossary import definitions
from derive.latex.names import write_name
from derive.latex.notation import Notation
from derive.latex.text import escape
from derive.latex.writer import write

__all__ = ["Notation", "definitions", "escape", "write", "write_name"]
