"""Evidence that the kernels' loops are vectorised."""

import os
import re
import shutil
import subprocess
from importlib import import_module

import pytest

from gwaspower._kernels import cpu


@pytest.mark.skipif(
    not shutil.which("objdump") or len(cpu.available()) < 2 or "GWASPOWER_CHECKED" in os.environ,
    reason="needs objdump and an optimised x86-64 build",
)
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
        "rarity.place_variants",
        "tiles.look_up_rows",
        "polynomials.evaluate_pair",
        "trios.trio_statistics",
        "two_stage.joint_chance",
        "mpmle.sweep_subjects",
    ],
)
def test_the_loops_are_vectorised(name):
    module, function = name.split(".")
    path = import_module(f"gwaspower._kernels.{module}").__file__
    for variant, register in (("avx2", "ymm"), ("avx512", "[yz]mm")):
        command = ["objdump", f"--disassemble={function}_{variant}", path]
        code = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert len(re.findall(rf"vfn?m(?:add|sub)\d+pd .*{register}", code)) >= 10
