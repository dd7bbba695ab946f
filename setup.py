"""Builds the Cython extensions. GWASPOWER_CHECKED=1 makes a bounds-checked build."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from Cython import __version__ as cython_version
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("src/gwaspower/_kernels")
CHECKED = os.environ.get("GWASPOWER_CHECKED") == "1"
# Cython's array-view code is compiled once, into a module of its own, to shorten the build.
SHARED = "gwaspower._kernels._views"
WITHOUT_LOOPS = (SHARED, "gwaspower._kernels.cpu")

# Without errno and traps, loops with sqrt or a conditional vectorise and NaN still means NaN.
GNU_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
# A loop is vectorised behind run-time checks that its arrays do not overlap, one for each pair that includes
# an output. Clang 14 gives up beyond 8 checks and GCC beyond 10; 32 allow four outputs and six inputs.
OVERLAP_FLAGS = (
    ["-mllvm", "-runtime-memory-check-threshold=32"],
    ["--param", "vect-max-version-for-alias-checks=32"],
)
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


def included(path):
    """A source file, and every declaration file and header of ours that it reads."""
    source = path.read_text(encoding="utf-8")
    files = [
        path.parents[len(dots) - 1] / f"{module.replace('.', '/')}.pxd"
        for dots, module in re.findall(r"from (\.+)([\w.]+) cimport", source)
    ]
    for header in re.findall(r'extern from "(\w+\.h)"', source):
        files += KERNELS.rglob(header)
    if path.suffix == ".pyx" and path.with_suffix(".pxd").exists():
        files.append(path.with_suffix(".pxd"))
    return {path}.union(*map(included, files))


def first_accepted(compiler, alternatives):
    """The first of these lists of flags that the compiler accepts, or an empty list."""
    with TemporaryDirectory() as folder:
        source = Path(folder, "empty.c")
        source.touch()
        for flags in alternatives:
            command = [*compiler.compiler_so, *flags, "-c", source, "-o", source.with_suffix(".o")]
            if subprocess.run(command, capture_output=True).returncode == 0:
                return flags
    return []


class BuildKernels(build_ext):
    def build_extensions(self):
        stale = [extension for extension in self.extensions if not self.reuse(extension)]
        kept = [self.kept_copy(extension) for extension in stale]
        translated = cythonize(
            stale,
            build_dir=self.build_temp,
            compiler_directives=DIRECTIVES,
            force=True,
            include_path=["src"],
            nthreads=os.cpu_count(),
            shared_utility_qualified_name=SHARED,
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in stale:
            extension.sources = sources[extension.name]
        if self.compiler.compiler_type != "msvc":
            flags = GNU_FLAGS + first_accepted(self.compiler, OVERLAP_FLAGS) + SANITISER
            for extension in stale:
                has_no_loops = extension.name in WITHOUT_LOOPS
                extension.extra_compile_args = flags + ["-O1"] * (CHECKED or has_no_loops) + ["-g"] * CHECKED
                extension.extra_link_args = SANITISER
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(self.build_extension, stale))
        for extension, copy in zip(stale, kept, strict=True) if self.editable_mode else ():
            shutil.rmtree(copy.parent, ignore_errors=True)
            copy.parent.mkdir(parents=True)
            Path(shutil.copy(self.get_ext_fullpath(extension.name), copy.with_suffix(".part"))).rename(copy)

    def kept_copy(self, extension):
        """Where an editable install keeps this kernel, named by all that goes into it.

        Dates cannot tell what changed, because pip builds in new folders with a newly installed Cython.
        """
        files = {Path(__file__)}.union(*(included(Path(source)) for source in extension.sources))
        tools = sys.version, cython_version, CHECKED, getattr(self.compiler, "compiler_so", None)
        digest = sha256(repr(tools).encode() + b"".join(path.read_bytes() for path in sorted(files)))
        return Path("build", "kernels", extension.name, digest.hexdigest())

    def reuse(self, extension):
        if not (self.editable_mode and self.kept_copy(extension).exists()):
            return False
        built = Path(self.get_ext_fullpath(extension.name))
        built.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(self.kept_copy(extension), built)
        return True


if __name__ == "__main__":
    largest_first = sorted(KERNELS.rglob("*.pyx"), key=lambda source: -source.stat().st_size)
    kernels = [
        Extension(
            ".".join(source.relative_to("src").with_suffix("").parts),
            sources=[source.as_posix()],
            include_dirs=[source.parent.as_posix(), KERNELS.as_posix(), np.get_include()],
        )
        for source in largest_first
    ]
    kernels.insert(1, Extension(SHARED, []))
    setup(ext_modules=kernels, cmdclass={"build_ext": BuildKernels})
