"""The step that a scan takes for each block of rows."""

from typing import Any

import numpy as np

from ...io.tables.table import Block
from ..plan.scan_plan import ScanPlan
from .answers import answer
from .checked_errors import check_errors
from .inputs import read_inputs
from .male_evidence import count_male_evidence
from .tally import Tally, tally_of

Columns = dict[str, Any]
"""The added columns by their names in the output. The status is held as its codes."""


@np.errstate(all="ignore")  # NaN marks the rows that have no answer
def answer_block(plan: ScanPlan, block: Block, threads: int) -> tuple[Columns, Tally]:
    """Return a block's added columns and its tally. Neither the plan nor the block is changed."""
    wanted = set(plan.request.columns) - {"power_status"}
    wanted.add("se_ratio")  # for the verdict
    if plan.is_summarised:
        wanted.add("detectable_beta")
        if plan.request.has_effect:
            wanted.add("power")
    inputs = read_inputs(plan, block, wants_se=True, wants_effects=plan.is_summarised)
    for assumption in plan.assumptions:
        assumption.observe(block, inputs.counts)
    answers = answer(plan, inputs, wanted, threads)
    checked = check_errors(plan, block, inputs, answers, threads)
    if inputs.haploid and not plan.implied_sizes:  # which would make up for any wrong fact
        count_male_evidence(inputs.haploid, checked.ratio, inputs.status, inputs.counts)
    columns: Columns = {**answers, "se_ratio": checked.ratio, "power_status": inputs.status.codes}
    added = {output_name: columns[name] for name, output_name in plan.output_names.items()}
    return added, tally_of(plan, block, inputs, answers, checked)
