"""Build the compiled core. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = "core_ext/erpscreen_core"
CHECKED = os.environ.get("ERPSCREEN_CHECKED") == "1"  # turns bounds checks back on

# Without contraction, the only fused multiply-adds are the ones that the kernels ask for, so a
# sample's value cannot depend on whether it fell in a vector or in the tail of a chunk.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
if CHECKED:
    FLAGS.append("-O1")  # the sanitizers' usual level, which compiles several times as fast

setup(
    ext_modules=cythonize(
        [
            Extension(
                f"erpscreen_core.{name}",
                [f"{CORE}/{name}.pyx"],
                include_dirs=[CORE],
                depends=[str(header) for header in Path(CORE).glob("simd/*.h")],
                extra_compile_args=FLAGS,
            )
            for name in ("_kernels", "_frames")
        ],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "initializedcheck": CHECKED,
            "cdivision": True,
            "show_performance_hints": not CHECKED,
        },
    )
)
