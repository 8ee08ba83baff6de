"""Labels in XML: Sonic Visualiser's layers, and the annotations of IDMT-SMT-Drums."""

from dataclasses import dataclass, field
from xml.parsers import expat

from drumnet.io.labels.entries import Entry, Kind, LineError, check_count, number, quoted

_MAX_DEPTH = 32


@dataclass(slots=True)
class _Element:
    """``fields`` holds the attributes and the children's texts, by their names in lower case."""

    tag: str
    line: int
    fields: dict[str, str]
    text: list[str] = field(default_factory=list)

    def number(self, name: str) -> float:
        text = self.fields.get(name.lower(), "")
        if (value := number(text)) is None:
            raise LineError(self.line, f"the {self.tag}'s {name} is {quoted(text)}, which is not a number")
        return value


def xml_entries(text: str, kind: Kind) -> list[Entry]:
    """The points of a layer, or the events of a recording, which has no beats."""
    *elements, root = _elements(text)
    if root.tag == "sv":
        return _points(elements)
    if root.tag != "instrumentrecording":
        raise LineError(root.line, f"XML of {quoted(root.tag)} is neither Sonic Visualiser's nor IDMT's")
    return [
        Entry(
            event.line,
            event.number("onsetSec"),
            event.fields.get("instrument") or event.fields.get("pitch", ""),
        )
        for event in elements
        if event.tag == "event" and kind == "hit"
    ]


def _points(elements: list[_Element]) -> list[Entry]:
    entries, rate = [], 0.0
    for element in elements:
        if element.tag == "model":  # it stands before its points
            rate = element.number("sampleRate")
        elif element.tag == "point":
            if rate <= 0:
                raise LineError(element.line, "the point counts samples, but no model gives a sampleRate")
            text = element.fields.get("label") or element.fields.get("value", "")
            entries.append(Entry(element.line, element.number("frame") / rate, text))
    return entries


def _elements(text: str) -> list[_Element]:
    """The models, points and events in the order of their ends, and then the root."""
    parser = expat.ParserCreate()  # ElementTree would not give lines
    opened: list[_Element] = []
    closed: list[_Element] = []
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    def line() -> int:
        return parser.CurrentLineNumber + skipped

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) == _MAX_DEPTH:
            raise LineError(line(), "the XML is nested too deeply")
        opened.append(
            _Element(tag.lower(), line(), {key.lower(): value.strip() for key, value in attributes.items()})
        )

    def end(_: str) -> None:
        element = opened.pop()
        if not opened or element.tag in ("model", "point", "event"):
            check_count(len(closed) - 1, element.line)
            closed.append(element)
        elif opened[-1].tag == "event":
            opened[-1].fields[element.tag] = "".join(element.text).strip()

    def characters(data: str) -> None:
        if len(opened) > 1 and opened[-2].tag == "event":
            opened[-1].text.append(data)

    def refuse_entity(*_: object) -> None:
        raise LineError(line(), "the XML declares an entity, which labels never need")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = characters, refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise LineError(
            error.lineno + skipped, f"the XML is damaged: {expat.ErrorString(error.code)}"
        ) from error
    return closed
