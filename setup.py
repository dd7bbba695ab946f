"""Builds the Cython extensions. GWASPOWER_CHECKED=1 makes a bounds-checked build."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("src/gwaspower/_kernels")
CHECKED = os.environ.get("GWASPOWER_CHECKED") == "1"

# Without errno and traps, loops with sqrt or a conditional vectorise and NaN still means NaN.
GNU_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
# Cython checks array views; the sanitiser checks the pointers inside the loops.
SANITISER = ["-fsanitize=address"] if CHECKED else []

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
}


class BuildKernels(build_ext):
    def build_extensions(self):
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args = GNU_FLAGS + SANITISER + ["-O1", "-g"] * CHECKED
                extension.extra_link_args = SANITISER
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


def extension(name, sources):
    return Extension(
        f"gwaspower._kernels.{name}",
        [source.as_posix() for source in sources],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in KERNELS.glob("*.h")],
    )


if __name__ == "__main__":
    # Cython's array-view code is compiled once, into a module of its own, to shorten the build.
    shared = extension("_views", [])
    largest_first = sorted(KERNELS.glob("*.pyx"), key=lambda source: -source.stat().st_size)
    modules = cythonize(
        [shared, *(extension(source.stem, [source]) for source in largest_first)],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives=DIRECTIVES,
        include_path=["src"],
        shared_utility_qualified_name=shared.name,
    )
    setup(ext_modules=modules, cmdclass={"build_ext": BuildKernels})
