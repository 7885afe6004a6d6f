"""Draw the splitter and the trigger circuit, with the values that trigger.cir has."""

import re
import sys
from itertools import pairwise
from pathlib import Path

import schemdraw
import schemdraw.elements as e

NETLIST = Path(__file__).with_name("trigger.cir").read_text()
VALUES = dict(re.findall(r"^([RC]\d+) \S+ \S+ (\S+)$", NETLIST, re.M))
Point = tuple[float, float]

schemdraw.use("svg")
drawing = schemdraw.Drawing(
    show=False, fontsize=11, inches_per_unit=0.4, lw=1.4, margin=1.2, bgcolor="white"
)


def text(at: Point, words: str, align: str = "center") -> None:
    drawing.add(e.Label().at(at).label(words, halign=align, valign="center", ofst=0))


def wire(*points: Point) -> None:
    for start, end in pairwise(points):
        drawing.add(e.Line().endpoints(start, end))


def dots(*points: Point) -> None:
    for point in points:
        drawing.add(e.Dot().at(point))


def ground(*points: Point) -> None:
    for point in points:
        drawing.add(e.Ground().at(point).theta(0))


def port(at: Point, name: str, side: str = "top") -> None:
    drawing.add(e.Dot(open=True).at(at).theta(0).label(name, loc=side))


def part(name: str, start: Point, end: Point) -> None:
    """A diode points from `start` to `end`, and an electrolytic capacitor is positive at `start`."""
    value = VALUES.get(name, "BAT85")
    kind = {"R": e.Resistor(), "C": e.Capacitor(polar=value.endswith("u")), "D": e.Schottky()}
    drawing.add(kind[name[0]].endpoints(start, end))
    x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    label = value.replace("u", "µ") + "F" * (name[0] == "C")
    if start[0] == end[0]:
        text((x + 0.5, y), f"{name}\n{label}", "left")
    else:
        text((x, y + 0.65), f"{name} {label}")


def amplifier(x: float, y: float, name: str, pins: str, *, plus_above: bool) -> None:
    """Its inputs are at (x, y +- 0.625), and its output at (x + 3, y)."""
    shape = e.Opamp().right().anchor("center").at((x + 1.5, y))
    placed = drawing.add(shape.flip() if plus_above else shape)
    for anchor, pin in zip((placed.in1, placed.in2), pins, strict=False):
        wire((x, anchor.y), anchor)
        text((x + 0.15, anchor.y + 0.25), pin)
    wire(placed.out, (x + 3, y))
    text((x + 2.7, y + 0.3), pins[2])
    text((x + 2, y + 1.15), name)


def splitter() -> None:
    text((0, 11), "Sound adapter's plug (J1)", "left")
    text((8, 11), "Headphones' socket (J2)", "left")
    for y, name in ((10, "tip: left"), (8, "sleeve"), (7, "ring: right")):
        port((2, y), name, "left")
    for y, name in ((10, "tip"), (9, "ring"), (8, "sleeve")):
        port((9, y), name, "right")
    wire((2, 10), (9, 10))
    wire((7, 10), (7, 9), (9, 9))
    wire((2, 8), (9, 8))
    dots((7, 10), (5, 8))
    ground((5, 8))
    wire((2, 7), (3, 7), (3, 5), (0, 5), (0, 1.625))


def supply() -> None:
    port((15, 10), "Pi's 5 V (pin 2)")
    part("R1", (15, 10), (19, 10))
    part("C1", (19, 10), (19, 7.5))
    part("R2", (19, 10), (23, 10))
    part("R3", (23, 10), (23, 7.5))
    wire((23, 10), (25.5, 10))
    part("C2", (25.5, 10), (25.5, 7.5))
    ground((19, 7.5), (23, 7.5), (25.5, 7.5))
    dots((23, 10))
    port((19, 10), "VA")
    port((25.5, 10), "VB")
    text((15, 5.9), "U1 is an MCP6002: pin 8 to VA, pin 4 to ground.", "left")


def detector() -> None:
    part("R4", (0, 1.625), (2.5, 1.625))
    part("C3", (2.5, 1.625), (5, 1.625))
    part("R5", (5, 1.625), (5, -1.5))
    port((5, -1.5), "VB", "bottom")
    wire((5, 1.625), (7, 1.625))
    amplifier(7, 1, "U1A", "231", plus_above=True)
    wire((7, 0.375), (7, -1.5))
    part("R6", (7, -1.5), (10, -1.5))
    wire((10, -1.5), (10, 1))
    part("R7", (7, -1.5), (7, -3.7))
    part("C4", (7, -3.7), (7, -5))
    part("C5", (10, 1), (12.5, 1))
    part("D1", (12.5, -1.5), (12.5, 1))
    part("D2", (12.5, 1), (15, 1))
    part("C6", (15, 1), (15, -1.5))
    part("R8", (17.2, 1), (17.2, -1.5))
    wire((15, 1), (21.5, 1))
    amplifier(21.5, 0.375, "U1B", "657", plus_above=False)
    wire((21.5, -0.25), (21.5, -2.5))
    part("R9", (18.5, -2.5), (21.5, -2.5))
    port((18.5, -2.5), "VA", "bottom")
    part("R10", (21.5, -2.5), (21.5, -5))
    part("R11", (21.5, -2.5), (24.5, -2.5))
    wire((24.5, -2.5), (24.5, 0.375), (26, 0.375))
    ground((7, -5), (12.5, -1.5), (15, -1.5), (17.2, -1.5), (21.5, -5))
    dots((5, 1.625), (7, -1.5), (10, 1), (12.5, 1), (15, 1), (17.2, 1), (21.5, -2.5), (24.5, 0.375))


def optocoupler() -> None:
    placed = drawing.add(e.Optocoupler().right().anchor("cathode").at((26, 0.375)))
    anode, collector, emitter = placed.anode, placed.collector, placed.emitter
    port((anode.x, 5), "5 V")
    part("R12", (anode.x, 5), anode)
    port((32, 5), "Cyton's 3.3 V")
    part("R13", (32, 5), (32, collector.y))
    wire(collector, (34, collector.y))
    dots((32, collector.y))
    port((34, collector.y), "D12", "right")
    wire(emitter, (32, emitter.y))
    port((32, emitter.y), "Cyton's ground", "right")
    text((27.3, -1), "U2 CNY17-3\nLED: anode 1, cathode 2\ncollector 5, emitter 4")
    middle = (anode.x + collector.x) / 2 + 0.3
    for top, bottom in ((11, 2.6), (-2, -5.5)):
        drawing.add(
            e.Line().endpoints((middle, top), (middle, bottom)).linestyle("--").color("gray")
        )
    text((middle + 0.4, 9.5), "The Cyton's side.\nNo wire crosses this line.", "left")


if __name__ == "__main__":
    for section in (splitter, supply, detector, optocoupler):
        section()
    drawing.save(sys.argv[1], transparent=False)
