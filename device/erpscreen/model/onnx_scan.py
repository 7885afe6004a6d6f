"""Look through an ONNX file for tensors that are kept in other files.

ONNX Runtime would open whatever path such a tensor names. The device has no `onnx` package, so
this walks the protobuf wire format, along only the fields that can lead to a tensor.
"""

from collections.abc import Iterator

# For each message: the numbers of the fields that hold other messages, from onnx.proto.
_CHILDREN: dict[str, dict[int, str]] = {
    "model": {7: "graph", 20: "training", 25: "function"},
    "training": {1: "graph", 2: "graph"},
    "function": {7: "node", 11: "attribute"},
    "graph": {1: "node", 5: "tensor", 15: "sparse"},
    "node": {5: "attribute"},
    "attribute": {5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparse", 23: "sparse"},
    "sparse": {1: "tensor", 2: "tensor"},
    "tensor": {},
}
_EXTERNAL_DATA = 13


def uses_external_data(content: bytes) -> bool:
    """Raises ValueError if the content is not protobuf."""
    waiting = [("model", memoryview(content))]
    while waiting:
        kind, message = waiting.pop()
        for number, value in _nested_fields(message):
            if (kind, number) == ("tensor", _EXTERNAL_DATA):
                return True
            if number in _CHILDREN[kind]:
                waiting.append((_CHILDREN[kind][number], value))
    return False


def _nested_fields(message: memoryview) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        if tag & 7 in (0, 2):
            value, at = _varint(message, at)
            if tag & 7 == 2:
                yield tag >> 3, message[at : at + value]
                at += value
        elif tag & 7 in (1, 5):
            at += 8 if tag & 7 == 1 else 4
        else:
            raise ValueError("unknown wire type")


def _varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << (7 * index)
        if byte < 0x80:
            return value, at + index + 1
    raise ValueError("cut short")
