"""Boxes, text and curves as DrawingML (ECMA-376, part 1, section 20). Sizes are in pixels."""

import re
from collections.abc import Iterator, Sequence
from html import escape
from itertools import count, pairwise
from typing import NamedTuple

from xl_recon.report.diagram.boxes import Point
from xl_recon.report.render.look import WHITE

EMU = 9525  # DrawingML's units in a pixel
FONT_SIZE = 9  # points
HEAD_LENGTH = 7
LEAST_HEAD_HALF_WIDTH = 3.5
BAND_EDGE = 0.4
FIRST_ID = 100  # those before it are left for the sheet's charts

_CONTROL_PICTURES = 0x2400  # where Unicode's pictures of the control characters start
_NO_FILL = "<a:noFill/>"
_NO_OUTLINE = f"<a:ln>{_NO_FILL}</a:ln>"

_PathStep = tuple[str, list[Point]]  # a DrawingML path command, and its points


class Stroke(NamedTuple):
    """How a line or an outline is drawn. `dash` is one of DrawingML's presets."""

    colour: str
    width: float = 1.0
    dash: str = "solid"


class TextLine(NamedTuple):
    """A line of text in a box."""

    text: str
    colour: str
    bold: bool = False


class ShapeFrame(NamedTuple):
    """The rectangle that a shape takes up, from its top left corner."""

    x: float
    y: float
    width: float
    height: float


def _emu(pixels: float) -> int:
    return round(pixels * EMU)


def _fill(colour: str | None) -> str:
    if colour is None:
        return _NO_FILL
    return f'<a:solidFill><a:srgbClr val="{colour.removeprefix("#")}"/></a:solidFill>'


def _outline(stroke: Stroke | None) -> str:
    if stroke is None:
        return _NO_OUTLINE
    paint = f'{_fill(stroke.colour)}<a:prstDash val="{stroke.dash}"/>'
    return f'<a:ln w="{_emu(stroke.width)}" cap="flat">{paint}</a:ln>'


def _position(frame: ShapeFrame, offset_tag: str = "off", extent_tag: str = "ext") -> str:
    offset = f'<a:{offset_tag} x="{_emu(frame.x)}" y="{_emu(frame.y)}"/>'
    return f'{offset}<a:{extent_tag} cx="{_emu(frame.width)}" cy="{_emu(frame.height)}"/>'


def _paragraph(line: TextLine, align: str) -> str:
    # XML cannot hold control characters, so they show as their pictures.
    text = re.sub("[\x00-\x1f]", lambda match: chr(_CONTROL_PICTURES + ord(match[0])), line.text)
    text = escape(re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", text), quote=False)
    font = f'{_fill(line.colour)}<a:latin typeface="Calibri"/>'
    style = f'<a:rPr lang="en-GB" sz="{FONT_SIZE * 100}" b="{line.bold:d}">{font}</a:rPr>'
    return f'<a:p><a:pPr algn="{align}"/><a:r>{style}<a:t>{text}</a:t></a:r></a:p>'


def _runs_and_curves(points: Sequence[Point]) -> list[_PathStep]:
    """Join the points by level runs and S-curves in turn."""
    steps = [("moveTo", [points[0]])]
    for index, ((start_x, start_y), (x, y)) in enumerate(pairwise(points)):
        if index % 2 == 0:
            steps.append(("lnTo", [(x, y)]))
        else:
            middle = (start_x + x) / 2
            steps.append(("cubicBezTo", [(middle, start_y), (middle, y), (x, y)]))
    return steps


class Canvas:
    """A drawing that grows to hold the shapes added to it. Later shapes cover earlier ones."""

    def __init__(self) -> None:
        self.shapes: list[str] = []
        self.width = 0.0
        self.height = 0.0

    def box(
        self,
        frame: ShapeFrame,
        lines: Sequence[TextLine],
        fill: str | None = None,
        stroke: Stroke | None = None,
        align: str = "ctr",
    ) -> None:
        """Add a rectangle with lines of text. `align` is as DrawingML spells it: `ctr`, `l` or `r`."""
        text = ""
        if lines:
            body = '<a:bodyPr wrap="square" lIns="0" tIns="0" rIns="0" bIns="0" anchor="ctr"/><a:lstStyle/>'
            paragraphs = "".join(_paragraph(line, align) for line in lines)
            text = f"<xdr:txBody>{body}{paragraphs}</xdr:txBody>"
        self._add(frame, f'<a:prstGeom prst="rect"><a:avLst/></a:prstGeom>{_fill(fill)}{_outline(stroke)}', text)

    def arrow(self, points: Sequence[Point], stroke: Stroke) -> None:
        """Add an arrow through the points, which level runs and S-curves join in turn.

        The head is a shape of its own, because Excel's grows with the width of the line.
        """
        start_x, _ = points[0]
        tip_x, tip_y = points[-1]
        if tip_x > start_x:
            base_x = tip_x - HEAD_LENGTH
            shaft = [(min(x, base_x), y) for x, y in points]
        else:
            base_x = tip_x + HEAD_LENGTH
            shaft = [(max(x, base_x), y) for x, y in points]
        self._add_path(_runs_and_curves(shaft), _NO_FILL + _outline(stroke))
        half_width = max(LEAST_HEAD_HALF_WIDTH, stroke.width / 2 + 2)
        head: list[_PathStep] = [
            ("moveTo", [(tip_x, tip_y)]),
            ("lnTo", [(base_x, tip_y - half_width)]),
            ("lnTo", [(base_x, tip_y + half_width)]),
            ("close", []),
        ]
        self._add_path(head, _fill(stroke.colour) + _NO_OUTLINE)

    def band(self, start: Point, end: Point, thickness: float, colour: str) -> None:
        """Add a band of even thickness that runs in an S-curve between these two top corners."""
        (left, top), (right, other_top) = start, end
        middle = (left + right) / 2
        bottom, other_bottom = top + thickness, other_top + thickness
        steps: list[_PathStep] = [
            ("moveTo", [start]),
            ("cubicBezTo", [(middle, top), (middle, other_top), end]),
            ("lnTo", [(right, other_bottom)]),
            ("cubicBezTo", [(middle, other_bottom), (middle, bottom), (left, bottom)]),
            ("close", []),
        ]
        self._add_path(steps, _fill(colour) + _outline(Stroke(WHITE, BAND_EDGE)))

    def _add_path(self, steps: Sequence[_PathStep], paint: str) -> None:
        xs = [x for _, points in steps for x, _ in points]
        ys = [y for _, points in steps for _, y in points]
        frame = ShapeFrame(x=min(xs), y=min(ys), width=max(max(xs) - min(xs), 1), height=max(max(ys) - min(ys), 1))
        path = ""
        for command, points in steps:
            marks = "".join(f'<a:pt x="{_emu(x - frame.x)}" y="{_emu(y - frame.y)}"/>' for x, y in points)
            path += f"<a:{command}>{marks}</a:{command}>"
        paths = f'<a:pathLst><a:path w="{_emu(frame.width)}" h="{_emu(frame.height)}">{path}</a:path></a:pathLst>'
        self._add(frame, f'<a:custGeom><a:rect l="0" t="0" r="r" b="b"/>{paths}</a:custGeom>{paint}')

    def _add(self, frame: ShapeFrame, properties: str, text: str = "") -> None:
        self.width = max(self.width, frame.x + frame.width)
        self.height = max(self.height, frame.y + frame.height)
        self.shapes.append(f"<xdr:spPr><a:xfrm>{_position(frame)}</a:xfrm>{properties}</xdr:spPr>{text}")


def as_drawing(anchored: Sequence[tuple[Canvas, int]], name: str, description: str) -> str:
    """The XML of a sheet's drawing. Each canvas starts at its row, as one group, so that it moves and copies as one."""
    numbers = count(FIRST_ID)
    groups = "".join(_group(canvas, row, f'name="{name}" descr="{description}"', numbers) for canvas, row in anchored)
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        '<xdr:wsDr xmlns:xdr="http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing" '
        f'xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main">{groups}</xdr:wsDr>'
    )


def _group(canvas: Canvas, row: int, naming: str, numbers: Iterator[int]) -> str:
    frame = ShapeFrame(x=0, y=0, width=canvas.width, height=canvas.height)
    position = _position(frame) + _position(frame, "chOff", "chExt")
    shapes = "".join(
        f'<xdr:sp macro="" textlink=""><xdr:nvSpPr><xdr:cNvPr id="{number}" name="Shape {number}"/><xdr:cNvSpPr/>'
        f"</xdr:nvSpPr>{shape}</xdr:sp>"
        for shape, number in zip(canvas.shapes, numbers, strict=False)
    )
    return (
        "<xdr:oneCellAnchor><xdr:from><xdr:col>0</xdr:col><xdr:colOff>0</xdr:colOff>"
        f"<xdr:row>{row}</xdr:row><xdr:rowOff>0</xdr:rowOff></xdr:from>"
        f'<xdr:ext cx="{_emu(canvas.width)}" cy="{_emu(canvas.height)}"/><xdr:grpSp><xdr:nvGrpSpPr>'
        f'<xdr:cNvPr id="{next(numbers)}" {naming}/><xdr:cNvGrpSpPr/></xdr:nvGrpSpPr>'
        f"<xdr:grpSpPr><a:xfrm>{position}</a:xfrm></xdr:grpSpPr>{shapes}</xdr:grpSp><xdr:clientData/></xdr:oneCellAnchor>"
    )
