"""Wrap the Jinja tags that make a template's line too long: djangofmt lays out only the HTML.

`make format` runs it on the templates. With --check it changes nothing. Either way it fails if a
line is still too long, or if Jinja cannot parse a template.

A long string becomes adjacent strings, which Jinja joins, so a message stays the same message.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import jinja2

WIDTH = 120
INDENT = "  "
STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
# Where a line may break: the first of these that occurs outside any bracket is used.
BREAKS = (r"(?<=,) ", r" (?=(?:if|else) )", r" (?=(?:and|or) )")


def on_one_line(code: str) -> str:
    """Undo any earlier wrapping."""
    parts = re.split(f"({STRING})", code.strip())
    for index in range(0, len(parts), 2):  # those between the strings
        spaced = re.sub(r"\s+", " ", parts[index])
        parts[index] = re.sub(r"(?<=[(\[{]) | (?=[)\]}])", "", spaced)
    line = parts[0]
    for string, after in zip(parts[1::2], parts[2::2], strict=True):
        continues = line.endswith(f"{string[0]} ")
        line = (line[:-2] + string[1:] if continues else line + string) + after
    return line


def outline(code: str) -> str:
    """The code with whatever is inside a string or a bracket blanked out, letter for letter."""
    depth, letters = 0, []
    for letter in re.sub(STRING, lambda string: "_" * len(string[0]), code):
        depth -= letter in ")]}"
        letters.append("_" if depth else letter)
        depth += letter in "([{"
    return "".join(letters)


def wrapped(code: str, indent: str) -> list[str]:
    """As lines that fit, where that can be done."""
    if len(indent + code) <= WIDTH:
        return [indent + code]

    for pattern in BREAKS:
        if spaces := [space.start() for space in re.finditer(pattern, outline(code))]:
            bounds = zip([-1, *spaces], [*spaces, len(code)], strict=True)
            return filled([code[start + 1 : end] for start, end in bounds], indent)

    if brackets := list(re.finditer(r"(?<=[(\[{])_+", outline(code))):
        start, end = max(brackets, key=lambda inside: len(inside[0])).span()
        inside = wrapped(code[start:end], indent + INDENT)
        return [indent + code[:start], *inside, indent + code[end:]]

    if string := re.search(STRING, code):
        before, after, quote = code[: string.start()], code[string.end() :], string[0][0]
        room = WIDTH - len(indent + before + after) - 2
        pieces = [""]
        for word in re.split(r"(?<= )", string[0][1:-1]):
            if pieces[-1] and len(pieces[-1] + word) > room:
                pieces.append("")
            pieces[-1] += word
        strings = f"\n{indent}".join(quote + piece + quote for piece in pieces)
        return (indent + before + strings + after).split("\n")
    return [indent + code]


def filled(pieces: list[str], indent: str) -> list[str]:
    """As many pieces to a line as fit. One that needs several lines shares none of them."""
    lines: list[str] = []
    has_room = False
    for piece in pieces:
        if has_room and len(f"{lines[-1]} {piece}") <= WIDTH:
            lines[-1] += f" {piece}"
        else:
            own_lines = wrapped(piece, indent)
            lines += own_lines
            has_room = len(own_lines) == 1
    return lines


def tags(source: str) -> Iterator[tuple[int, int]]:
    """Where the code of each {{ }} and {% %} starts and ends, as Jinja reads it."""
    start = position = 0
    for _, kind, text in jinja2.Environment().lex(source):
        position = source.index(text, position)
        if kind in ("variable_begin", "block_begin"):
            start = position + len(text)
        elif kind in ("variable_end", "block_end"):
            yield start, position
        position += len(text)


def with_tags_wrapped(source: str) -> str:
    for start, end in reversed(list(tags(source))):
        code = source[start:end]
        before, after = source[:start].rpartition("\n")[2], source[end:].partition("\n")[0]
        is_too_long = any(len(line) > WIDTH for line in (before + code + after).split("\n"))
        # If the tag is short, it is something else that makes its line long.
        if is_too_long and len(code) > WIDTH // 2:
            indent = " " * (len(before) - len(before.lstrip()))
            lines = wrapped(on_one_line(code), indent + INDENT)
            source = "\n".join([source[:start], *lines, indent + source[end:]])
    return source


def faults_of(path: Path, is_check: bool) -> list[str]:
    source, parse = path.read_text("utf-8"), jinja2.Environment().parse
    try:
        meaning = parse(source)
    except jinja2.TemplateSyntaxError as error:
        return [f"{path}:{error.lineno}: {error.message}"]
    if not is_check and (shorter := with_tags_wrapped(source)) != source:
        if parse(shorter) != meaning:
            return [f"{path}: wrapping would change its meaning, so wrap its long lines by hand"]
        source = shorter
        path.write_text(source, "utf-8")
    return [
        f"{path}:{number}: {len(line)} characters, and the limit is {WIDTH}"
        for number, line in enumerate(source.splitlines(), 1)
        if len(line) > WIDTH
    ]


def main() -> int:
    paths = [Path(name) for name in sys.argv[1:] if name != "--check"]
    faults = [fault for path in paths for fault in faults_of(path, "--check" in sys.argv)]
    print("\n".join(faults) or f"No line of the {len(paths)} templates is too long.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
