"""Text for pdfLaTeX, and about how wide it prints."""

import re
import unicodedata

_BETWEEN_HYPHENS = re.compile("(?<=-)(?=-)")  # TeX would join them into a dash.
_LATEX_TEXT = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",  # After a row's end, a bare [ or * would be read as an argument of \\.
    "*": "{*}",
    "–": "--",
    "—": "---",
    "\u2009": r"\,",
    "\u202f": r"\,",
}
_LATEX_MATHS = {
    "<": "<", ">": ">", "|": "|", "−": "-", "′": "'", "″": "''", "≤": r"\leq", "≥": r"\geq",
    "≠": r"\neq", "≈": r"\approx", "×": r"\times", "·": r"\cdot", "±": r"\pm", "√": r"\surd",
    "∞": r"\infty", "→": r"\to", "∈": r"\in", "⌈": r"\lceil", "⌉": r"\rceil", "⌊": r"\lfloor",
    "⌋": r"\rfloor", "µ": r"\mu", "ℓ": r"\ell", "†": r"\dagger", "‡": r"\ddagger",
    "∑": r"\Sigma", "∝": r"\propto", "λ": r"\lambda", "Λ": r"\Lambda",
    "⇒": r"\Rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow", "∪": r"\cup",
    "∩": r"\cap", "⊂": r"\subset", "⊆": r"\subseteq", "∅": r"\emptyset", "∉": r"\notin",
    "∂": r"\partial", "≪": r"\ll", "≫": r"\gg", "∗": r"\ast", "∼": r"\sim", "✓": r"\surd",
    "✗": r"\times",
}  # fmt: skip
_GREEK_COMMANDS = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
# In ems of Computer Modern at 8 pt, rounded up. Any other sign may be as wide as a capital.
_WIDTHS = {
    sign: ems
    for signs, ems in [
        (".,:;!'’|[]ijl′", 0.31),
        (" ft-I·", 0.38),
        ("()rs", 0.43),
        ("cez₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", 0.48),
        ("0123456789ago/*–†‡", 0.535),
        ("bdhknpquvxyJS", 0.6),
        ("m%M", 0.98),
        ("W—∞→⇒←…", 1.1),
    ]
    for sign in signs
}
_CAPITAL = 0.84


def ems(text: str) -> float:
    return sum(_WIDTHS.get(character, _CAPITAL) for character in text)


def latex_text(text: str) -> str:
    """Text that pdfLaTeX prints as it is, with no package for Greek or mathematical signs."""
    pieces = _BETWEEN_HYPHENS.split(" ".join(text.splitlines()))
    return "{}".join("".join(map(_latex_character, piece)) for piece in pieces)


def _latex_character(character: str) -> str:
    if character in _LATEX_MATHS:
        return f"${_LATEX_MATHS[character]}$"
    if character in _GREEK_COMMANDS:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    for tag, command in (("<super>", "textsuperscript"), ("<sub>", "textsubscript")):
        if unicodedata.decomposition(character).startswith(tag):
            return f"\\{command}{{{latex_text(unicodedata.normalize('NFKC', character))}}}"
    return _LATEX_TEXT.get(character, character)
