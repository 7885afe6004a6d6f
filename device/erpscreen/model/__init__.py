"""A trained model. A `bundle` holds its `manifest` and networks, `ensemble` and `fusion` turn
features into a score through ONNX Runtime, and `registry` and `trust` say which model runs."""
