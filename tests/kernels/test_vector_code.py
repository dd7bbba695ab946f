"""Evidence, from their disassembly, that the kernels are vectorised. `make test-clang` repeats it with Clang.

A variant is one of the copies that GP_VARIANTS makes of a function, such as `normal.normal_power_avx2`.
"""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gwaspower import _kernels

from ..support import ROOT

# A vectorised exp or log alone has this many fused multiply-adds; `gp_dot`, which is always vector code, has 5.
LEAST_MULTIPLY_ADDS = 10

IS_X86_LINUX = (platform.system(), platform.machine()) == ("Linux", "x86_64")

needs_disassembly = pytest.mark.skipif(
    not IS_X86_LINUX or not shutil.which("objdump") or "GWASPOWER_CHECKED" in os.environ,
    reason="needs objdump and an optimised build for x86-64 Linux",
)


@pytest.fixture(scope="module")
def variants():
    """Return the assembly code of every AVX2 and AVX-512 variant, by `module.symbol`."""
    found = {}
    for library in Path(_kernels.__file__).parent.rglob("*.so"):
        module = library.name.partition(".")[0]
        command = ["objdump", "--disassemble", "--no-show-raw-insn", library]
        listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        for symbol, code in re.findall(r"^\w+ <(\w+_avx(?:2|512))>:\n((?:.+\n)+)", listing, re.MULTILINE):
            found[f"{module}.{symbol}"] = code
    assert found, "the kernels have no variants, or their symbols were stripped"
    return found


@needs_disassembly
def test_no_variant_calls_a_helper_compiled_for_the_baseline(variants):
    """If this fails, declare the helper `cdef inline`.

    Calls to the C library are allowed. Calls to another kernel go through a pointer, and are not seen.
    """
    baseline_calls = {
        (name, target)
        for name, code in variants.items()
        for target in re.findall(r"\s(?:callq?|j\w+)\s+\w+ <([^+>]+)", code)
        if not re.search(r"@plt|_avx(2|512)\b", target)
    }
    assert sorted(baseline_calls) == []


@needs_disassembly
def test_every_variant_uses_wide_registers(variants):
    assert [name for name, code in variants.items() if not re.search("%[yz]mm", code)] == []


@needs_disassembly
@pytest.mark.parametrize(
    "name",
    [
        "normal.normal_power",
        "logistic.solve_intercept",
        "classical_tests.find_statistic",
        "weighted_fit.weigh_cells",
        "table_tests.tilt_cells",
        "count_sums.sum_row",
        "allele_counts.approximate_chances",
        "rarity.count_copies",
        "curve_places.place_rows",
        "curve_sums.sum_chances",
        "tiles.look_up_rows",
        "polynomials.evaluate_outputs",
        "dosages.equivalent_variants",
        "trios.trio_statistics",
        "two_stage.joint_chance",
        "profile_likelihood.sweep_subjects",
    ],
)
def test_the_loops_are_vectorised(name, variants):
    for level in ("avx2", "avx512"):
        multiply_adds = re.findall(r"vfn?m(?:add|sub)\d+pd\s.*%[yz]mm", variants[f"{name}_{level}"])
        assert len(multiply_adds) >= LEAST_MULTIPLY_ADDS, level


@pytest.mark.skipif(
    not (shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64")),
    reason="needs aarch64-linux-gnu-gcc and qemu-aarch64",
)
def test_neon_finds_the_same_bytes_as_a_plain_loop(tmp_path):
    program = tmp_path / "find_bytes"
    source = ROOT / "tests/twins/find_bytes.c"
    compiler = ["aarch64-linux-gnu-gcc", "-O3", "-I", ROOT / "src/gwaspower/_kernels/text"]
    assembly = subprocess.check_output([*compiler, "-S", source, "-o", "-"], text=True)
    assert "addp" in assembly, "the NEON path was not compiled"
    subprocess.run([*compiler, "-static", source, "-o", program], check=True)
    subprocess.run(["qemu-aarch64", program], check=True)
