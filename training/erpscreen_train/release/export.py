"""Export a fitted recipe as one bundle file."""

import hashlib
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch

from erpscreen.filesystem import write_atomically
from erpscreen.model.bundle import Bundle, pack, unpack
from erpscreen.model.manifest import (
    FORMAT_VERSION,
    Design,
    Manifest,
    NetworkFile,
    person_digest,
)
from erpscreen_train.cohorts.cohort import Cohort
from erpscreen_train.cohorts.norms import norm_sources, norms, resting_controls
from erpscreen_train.ensemble.fit import Fitted
from erpscreen_train.ensemble.panels import as_network
from erpscreen_train.recipe import Recipe

_KNOWN_ANSWERS = 2


def to_onnx(module: torch.nn.Module, members: int, width: int) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter is far slower
        torch.onnx.export(
            module,
            (torch.zeros(2, members, width),),
            buffer,  # type: ignore[arg-type]
            input_names=["features"],
            output_names=["supports"],
            dynamic_axes={"features": {0: "cases"}, "supports": {0: "cases"}},
            opset_version=17,
            dynamo=False,
        )
    return buffer.getvalue()


def _input_shapes(design: Design) -> dict[str | None, tuple[int, int]]:
    """Return (members, features) for each network, by its file name."""
    classes = len(design.classes)
    shapes = {design.fusion.network: (1, len(design.primary) * classes)}
    for panel in design.panels:
        shapes[panel.network] = (len(panel.experts), panel.width)
        shapes[panel.fusion.network] = (1, len(panel.experts) * classes)
    return shapes


def export(
    recipe: Recipe, fitted: Fitted, cohort: Cohort, card: dict[str, Any], path: Path
) -> Bundle:
    """Write the bundle, once ONNX Runtime has been seen to give PyTorch's answers from it."""
    shapes, rng = _input_shapes(fitted.design), np.random.default_rng(0)
    networks, network_files = {}, {}
    for name, module in fitted.modules.items():
        networks[name] = to_onnx(module, *shapes[name])
        known_input = rng.normal(size=(_KNOWN_ANSWERS, *shapes[name])).round(2)
        network_files[name] = NetworkFile(
            sha256=hashlib.sha256(networks[name]).hexdigest(),
            known_input=known_input.tolist(),
            known_output=as_network(module)(known_input.astype(np.float32)).tolist(),
        )
    headline = card.get("headline", {}) | {"resting_controls": resting_controls(cohort.cases)}
    manifest = Manifest(
        format_version=FORMAT_VERSION,
        name=recipe.name,
        version=recipe.version,
        simulated=cohort.simulated,
        design=fitted.design,
        networks=network_files,
        norms=norms(cohort.cases),
        norm_sources=norm_sources(cohort.cases),
        trained_on=sorted({person_digest(case.person) for case in cohort.labelled}),
        card=card | {"headline": headline},
    )
    content = pack(manifest, networks)
    bundle = unpack(content, path)
    _ = bundle.ensemble  # loading checks each network's known answers
    write_atomically(path, content)
    return bundle
