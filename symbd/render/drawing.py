"""LaTeX formulas drawn as SVG outlines, which look the same in every browser and need no font."""

import re
from html import escape
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_EM = 20
_NAMESPACE = "{http://www.w3.org/1998/Math/MathML}"
_BEFORE_A_SIGN = frozenset("=<>≤≥≠→∼([,;")
_SPACED = ("mod", "∧", "∨")
# ziamath lays out each row twice, so its time doubles with every level of nesting.
_DEEPEST_DRAWN = 9


def _tidy(element: Element, in_limit: bool = False) -> None:
    """Give the converter's MathML the spacing that TeX would."""
    element.tag = element.tag.removeprefix(_NAMESPACE)
    if element.tag in ("mo", "mi") and len(element):
        # ziamath draws only the text of a token, and would lose what is nested in it.
        element.tag = "mrow"
    if element.text in _SPACED:
        element.tag = "mo"
        element.attrib.update(lspace="0.25em", rspace="0.25em")
    before = None
    for place, child in enumerate(element):
        while child.tag == _NAMESPACE + "mrow" and len(child) == 1 and not child.attrib:
            child = element[place] = child[0]
        _tidy(child, in_limit or (place > 0 and element.tag in ("msubsup", "munderover", "munder", "msub")))
        if child.tag == "mo":
            unary = child.text == "−" and (before is None or before.text in _BEFORE_A_SIGN)
            if in_limit or unary or child.text == "!":
                child.attrib.update(lspace="0", rspace="0")
            if child.text == "(" and before is not None and (before.text or "").isalpha():
                before.set("rspace", "0")
        opening = child[0] if child.tag == "mrow" and len(child) else child
        if opening.tag == "munderover" and before is not None and before.text in ("(", "["):
            before.set("rspace", "0.25em")
        if element.tag == "mfrac" and element.get("linethickness") is None and child.tag == "mrow":
            for operator in child.iter():
                if len(operator) and operator[0].text in ("∑", "∏"):
                    operator.tag = "msubsup" if len(operator) == 3 else operator.tag
                    operator.set("displaystyle", "false")
        before = child
    if element.tag == "mtable":
        element.attrib.update(columnspacing="1em", rowspacing="0.5em")


def _depth(element: Element) -> int:
    return (element.tag == "mrow") + max(map(_depth, element), default=0)


def mathml(latex: str, display: bool) -> Element:
    from latex2mathml.converter import convert

    # The converter would print the optional space after \\ as text.
    source = re.sub(r"\\\\\[\dex\]", r"\\\\", latex).replace(r"\displaystyle ", "")
    source = source.replace(r"\mathbin{\%}", r"\bmod")
    source = re.sub(r"\\pmod (\d|\{\d+\})", r"\\quad (\\text{mod } \1)", source)
    root = ElementTree.fromstring(convert(source, display="block" if display else "inline"))
    _tidy(root)
    return root


class Canvas:
    """Draws the formulas of one page, which share their glyph outlines."""

    def __init__(self) -> None:
        self._glyphs: dict[str, Element] = {}
        self._drawn: dict[tuple[str, bool], str] = {}

    def formula(self, latex: str, display: bool) -> str:
        if (latex, display) not in self._drawn:
            self._drawn[latex, display] = self._draw(latex, display)
        return self._drawn[latex, display]

    def _draw(self, latex: str, display: bool) -> str:
        from ziamath import Math

        root = mathml(latex, display)
        if _depth(root) > _DEEPEST_DRAWN:
            root.attrib = {"displaystyle": str(display).lower()}
            return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)
        # ziamath's own reading of LaTeX and of MathML text rewrites both with patterns that drop terms.
        svg = Math(root, size=_EM, margin=0.5).svgxml()
        for parent in list(svg.iter()):
            for glyph in parent.findall("symbol"):
                self._glyphs.setdefault(glyph.attrib["id"], glyph)
                parent.remove(glyph)
        for shape in svg.iter():
            shape.attrib.update({key: "currentColor" for key, value in shape.items() if value == "black"})
        _, top, width, height = (float(number) / _EM for number in svg.attrib["viewBox"].split())
        style = (
            f"width:{width:.3f}em;height:{height:.3f}em;vertical-align:{-top - height:.3f}em;overflow:visible"
        )
        svg.attrib = {"viewBox": svg.attrib["viewBox"], "style": style}
        return ElementTree.tostring(svg, encoding="unicode")

    def glyphs(self) -> str:
        """The outlines that the formulas refer to. The page holds them once."""
        outlines = "".join(ElementTree.tostring(glyph, encoding="unicode") for glyph in self._glyphs.values())
        return f'<svg width="0" height="0" style="position:absolute" aria-hidden="true">{outlines}</svg>'


def described(text: str) -> str:
    """The attributes that let a screen reader speak a drawn formula."""
    return f'role="img" aria-label="{escape(text)}"'
