"""A trained model: its design, and how it turns features into a score through ONNX Runtime."""
