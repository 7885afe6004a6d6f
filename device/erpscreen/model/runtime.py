"""The one module that imports ONNX Runtime."""

import os

import numpy as np

from erpscreen.errors import BundleError
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Float32

# ONNX Runtime reads this as it loads. Its own switch for telemetry comes too late.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


class OnnxNetwork:
    def __init__(self, name: str, content: bytes) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        # The networks are small: optimising one costs more time and memory than it could save.
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.enable_cpu_mem_arena = False  # it would keep its largest batch's memory for good
        self._name = name
        try:
            self._session = onnxruntime.InferenceSession(
                content, options, providers=["CPUExecutionProvider"], enable_fallback=0
            )
        except Exception as error:  # its errors share no base class
            raise self._broken() from error

    def __call__(self, features: Float32) -> Float32:
        try:
            return np.asarray(self._session.run(None, {"features": features})[0])
        except Exception as error:
            raise self._broken() from error

    def _broken(self) -> BundleError:
        return BundleError(
            lazy_tr("The bundle's network {name} does not run; export it again.", name=self._name)
        )
