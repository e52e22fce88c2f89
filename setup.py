"""Builds the compiled core. Without a C compiler the install goes on, on the NumPy path."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("sklearn_mvee/_native")
DIRECTIVES = {
    "language_level": 3,
    "cdivision": True,
    "cpow": True,
    "wraparound": False,
    "auto_pickle": False,
}


class BuildCore(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            # No flag names a CPU: simd.h chooses vector instructions at run time.
            flags = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-Wno-unused-function"]
            if "CFLAGS" not in os.environ:
                flags.append("-g0")
            for extension in self.extensions:
                extension.extra_compile_args = flags
        super().build_extensions()


def core_extensions() -> list[Extension]:
    sources = [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=[str(CORE), numpy.get_include()],
            depends=[header.as_posix() for header in CORE.glob("*.h")],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        )
        for path in sorted(CORE.glob("*.pyx"))
    ]
    extensions = cythonize(sources, build_dir="build/cython", compiler_directives=DIRECTIVES)
    for extension in extensions:
        extension.optional = os.environ.get("SKLEARN_MVEE_BACKEND") != "compiled"
    return extensions


setup(
    ext_modules=core_extensions(),
    cmdclass={"build_ext": BuildCore},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
