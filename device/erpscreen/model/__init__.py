"""The bundle format, ONNX inference, and the decision."""
