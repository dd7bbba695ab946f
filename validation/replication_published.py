"""Sets `gwaspower.replication_power` against the replications of published studies, for `replication.py`.

The tables are not distributed here, because they come from repositories under the GPL. Each is tab-separated,
with a row for each variant and the columns study, beta_disc, se_disc, beta_rep, se_rep and threshold.

- `palmer_peer_100_papers.tsv` holds 100 two-stage studies that were collected by Palmer and Pe'er (2017,
  doi:10.1371/journal.pgen.1006916). It is made from the `*_test_input.tsv` files of
  https://github.com/lightning-auriga/gwas-winners-curse at de8c8f1.
- The others are made from the data of https://github.com/qingyuanzhao/mr.raps at 27b96f3. Their clumped leads
  have p ≤ 1e-5, and standard errors that are recomputed from the effects and p-values.
  - `lipids_glgc2010_metabochip.tsv` (lipid.cad): Teslovich 2010 against the Metabochip samples of Willer
    2013. The source does not align alleles, so the effects are assumed to agree in direction.
  - `cad_c4d_cardiogram.tsv` (cad.bmi): C4D against CARDIoGRAM.
  - `crp_prins_dehghan.tsv` (crp.cad): Prins 2017 against Dehghan 2011.
  - `bmi_japan_ukb.tsv` (bmi.ais): Akiyama 2017 against UK Biobank.
  - `bmi_ukb_halves.tsv` (bmi.bmi): one half of UK Biobank against the other. GIANT chose these variants, so
    their threshold is 1.
"""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtri

import gwaspower as gp

SIGNIFICANT = 5e-8


def tally(study: pl.DataFrame) -> tuple[float, ...]:
    """Return a study's leads; its observed, predicted and plainly predicted replications; and coverage."""
    threshold = study["threshold"][0]
    columns = study.select("beta_disc", "se_disc", "beta_rep", "se_rep")
    beta, se, new_beta, new_se = columns.to_numpy().T
    forecast = gp.replication_power(beta, se, new_se, threshold, regional_best=threshold < 1)
    observed = np.sum(np.sign(beta) * new_beta / new_se >= -ndtri(forecast.alpha / 2))
    is_covered = forecast.interval[0] <= observed <= forecast.interval[1]
    return len(beta), observed, forecast.expected, forecast.plain_expected, is_covered


def print_row(label: str, table: pl.DataFrame) -> None:
    """Print the totals of some studies, without the variants that miss their own study's threshold."""
    z = (table["beta_disc"] / table["se_disc"]).to_numpy()
    studies = table.filter(np.abs(z) >= -ndtri(table["threshold"].to_numpy() / 2)).partition_by("study")
    *counts, covered = np.sum([tally(study) for study in studies], axis=0)
    cells = " | ".join(f"{count:,.0f}" for count in counts)
    print(f"| {label} | {cells} | {covered:.0f} of {len(studies)} |")


def print_table(folder: Path) -> None:
    def read(name: str) -> pl.DataFrame:
        return pl.read_csv(folder / f"{name}.tsv", separator="\t", infer_schema_length=None)

    papers = read("palmer_peer_100_papers")
    is_strict = pl.col("threshold") <= SIGNIFICANT
    across_ancestries = read("bmi_japan_ukb")
    print("| studies | leads | observed | predicted | plain | covered |\n" + "|---" * 6 + "|")
    print_row("papers with a threshold of 5e-8 or stricter", papers.filter(is_strict))
    print_row("papers with a looser one", papers.filter(~is_strict))
    print_row("lipids, to 1e-5", read("lipids_glgc2010_metabochip"))
    print_row("coronary artery disease, to 1e-5", read("cad_c4d_cardiogram"))
    print_row("C-reactive protein, to 1e-5", read("crp_prins_dehghan"))
    print_row("BMI in halves of UK Biobank, at GIANT's variants", read("bmi_ukb_halves"))
    print_row("BMI from Japan to the UK, to 5e-8", across_ancestries.with_columns(threshold=SIGNIFICANT))
    print_row("the same, to 1e-5", across_ancestries)
