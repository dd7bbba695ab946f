"""Makes what a replication's answer is saved as: the table of leads, and the summary."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np

from ..array_types import Json
from ..io.files.destinations import PathLike
from ..io.tables import frames
from ..io.tables.output import compressor, is_parquet, write_parquet, write_text
from ..io.tables.polars_pool import require_pool
from ..scanning.destinations import rows_as_text
from ..scanning.plan.planning import output_names
from ..scanning.results.design_facts import as_json
from ..version import __version__
from .answer import ReplicationAnswer
from .discovery import Discovery
from .discovery_options import DiscoveryOptions
from .scales import implied_size

SCHEMA_VERSION = 1
"""Of the summary. Fields may be added without changing it."""


def write_leads(path: PathLike, discovery: Discovery, added: Mapping[str, Any]) -> None:
    """Write the significant leads with their own cells, followed by these columns."""
    own_names = discovery.variants.table.names
    names = output_names(list(added), own_names)
    columns = {names[name]: values for name, values in added.items()}
    if is_parquet(path):
        require_pool("Parquet")
        write_parquet(path, [frames.with_columns(frames.as_polars(discovery.rows, own_names), columns)])
    else:
        write_text(path, [*own_names, *columns], [compressor(path)(rows_as_text(discovery.rows, columns))])


def summary_of(
    answer: ReplicationAnswer, options: DiscoveryOptions, notes: Sequence[str], warnings: Sequence[str]
) -> Json:
    """Return the summary as plain data. Its fields are listed in docs/replication.md."""
    discovery = answer.discovery
    planned = answer.planned
    outlook = answer.outlook
    tested = int(np.count_nonzero(answer.has_power))
    return {
        "schema_version": SCHEMA_VERSION,
        "gwaspower_version": __version__,
        "discovery": {
            "files": list(discovery.variants.table.source_names),
            "kind": discovery.kind,
            "rows": discovery.row_count,
            "alpha": options.discovery_alpha,
            "window_kb": None if options.leads else options.window,
            "fitted_alpha": discovery.fitted_alpha,
            "fitted_leads": len(discovery.z),
            "regional_best": answer.are_regional_best,
            "intercept": answer.intercept,
            "implied_n": implied_size(answer),
        },
        "new_study": {
            "design": as_json(planned.design),
            "n": planned.n,
            "r2": planned.r2,
            "alpha": planned.alpha_for(tested),
        },
        "leads": {"total": len(answer.status), "tested": tested, "by_status": dict(Counter(answer.status))},
        "expected": outlook.count.expected if outlook else 0.0,
        "interval": list(outlook.count.interval) if outlook else [0, 0],
        "plain_expected": outlook.count.plain_expected if outlook else 0.0,
        "target_share": planned.target_share,
        "required_n": outlook.required_n if outlook and isfinite(outlook.required_n) else None,
        "most_expected": outlook.most_expected if outlook else None,
        "notes": list(notes),
        "warnings": list(warnings),
    }
