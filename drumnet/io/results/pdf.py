"""Results as sheet music. Verovio engraves the MusicXML as SVG pages, and Typst binds them as a PDF."""

import re
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

from drumnet.errors import DrumnetError, UsageError
from drumnet.events import Analysis
from drumnet.io.files import MARK, StrPath, atomic_write
from drumnet.io.results.musicxml import musicxml_text, title_of

#: In tenths of a millimetre: what A4 leaves inside the margins below. It prints on US Letter too.
_ENGRAVING = {
    "pageWidth": 1960,
    "pageHeight": 2560,
    "pageMarginLeft": 80,
    "pageMarginRight": 80,
    "header": "none",
    "footer": "none",
    "unit": 8.5,
    "spacingSystem": 8,
    "spacingLinear": 0.3,
    "defaultBottomMargin": 1.0,
    "svgViewBox": True,
    "xmlIdSeed": 1,
}
#: The title is an input, so it is never read as markup.
_BINDING = """
#set document(title: sys.inputs.title, keywords: sys.inputs.mark, date: none)
#set page(paper: "a4", margin: (x: 7mm, top: 24mm, bottom: 16mm), numbering: "1", header: context {
  align(center, text(size: if here().page() == 1 { 18pt } else { 10pt }, sys.inputs.title))
})
#for number in range(int(sys.inputs.pages)) { page(image(str(number) + ".svg", width: 100%)) }
"""
#: Verovio sets a tempo's note in a web font, which Typst can't load. Unicode has the usual ones.
_METRONOME = re.compile(r'<tspan font-family="Leipzig" font-size="\d+px">([^<]*)')
_UNICODE = str.maketrans(
    {
        "\ueca2": "\U0001d15d",
        "\ueca3": "\U0001d15e",
        "\ueca5": "♩",
        "\ueca7": "♪",
        "\ueca9": "♬",
        "\uecb7": ".",
        "\xa0": None,
        " ": None,
    }
)


def has_engraver() -> bool:
    """Whether the extra ``score`` is installed."""
    return all(map(find_spec, ("verovio", "typst")))


def require_engraver() -> None:
    if not has_engraver():
        raise UsageError("a PDF needs the extra score: in drumnet's folder, pip install '.[score]'")


def write_pdf(analysis: Analysis, path: StrPath) -> None:
    """Write the notation of :func:`musicxml_text` on A4 pages."""
    require_engraver()
    import typst
    import verovio

    engraver = verovio.toolkit(False)
    engraver.setResourcePath(str(files("verovio") / "data"))  # only the importing thread has a default
    engraver.setOptions(_ENGRAVING)
    if not engraver.loadData(musicxml_text(analysis)):
        raise DrumnetError(f"{path}: Verovio could not engrave this take; try --format musicxml")
    pages = {
        f"{number}.svg": _METRONOME.sub(_in_unicode, engraver.renderToSVG(number + 1)).encode()
        for number in range(engraver.getPageCount())
    }
    inputs = {"title": title_of(analysis), "mark": MARK, "pages": str(len(pages))}
    project: Any = {"main.typ": _BINDING.encode(), **pages}  # its stubs lack this documented form
    document = typst.compile(project, sys_inputs=inputs)
    with atomic_write(path) as temporary:
        temporary.write_bytes(document)


def _in_unicode(glyphs: re.Match[str]) -> str:
    return f'<tspan font-weight="normal" font-size="520px">{glyphs[1].translate(_UNICODE)}'
