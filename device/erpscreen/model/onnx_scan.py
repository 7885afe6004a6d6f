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
_VARINT, _FIXED_64, _LENGTH_DELIMITED, _FIXED_32 = 0, 1, 2, 5  # wire types


def uses_external_data(content: bytes) -> bool:
    """Return whether any tensor is kept in another file. Raise ValueError if it is not protobuf."""
    stack = [("model", memoryview(content))]
    while stack:
        kind, message = stack.pop()
        for number, value in _nested_fields(message):
            if (kind, number) == ("tensor", _EXTERNAL_DATA):
                return True
            if number in _CHILDREN[kind]:
                stack.append((_CHILDREN[kind][number], value))
    return False


def _nested_fields(message: memoryview) -> Iterator[tuple[int, memoryview]]:
    """Yield the number and the bytes of each length-delimited field."""
    offset = 0
    while offset < len(message):
        tag, offset = _varint(message, offset)
        number, wire_type = tag >> 3, tag & 7
        if wire_type == _VARINT:
            _, offset = _varint(message, offset)
        elif wire_type == _LENGTH_DELIMITED:
            length, offset = _varint(message, offset)
            yield number, message[offset : offset + length]
            offset += length
        elif wire_type == _FIXED_64:
            offset += 8
        elif wire_type == _FIXED_32:
            offset += 4
        else:
            raise ValueError("unknown wire type")


def _varint(message: memoryview, offset: int) -> tuple[int, int]:
    """Return the integer that starts at this offset, and the offset after it."""
    value = 0
    for index, byte in enumerate(message[offset : offset + 10]):
        value |= (byte & 0x7F) << (7 * index)
        if byte < 0x80:
            return value, offset + index + 1
    raise ValueError("cut short")
