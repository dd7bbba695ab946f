"""Whether a column's first values suit a role."""

import re
from collections.abc import Sequence

import numpy as np

from ...io.tables.text_column import Numbers, TextColumn, is_missing
from ..layouts.records import COUNT_ROLES, FREQUENCY_ROLES, ROLES
from .words import suggests

_TEXTS = {
    "allele": re.compile(r"[ACGTNDIR,*-]+|[0-4]|<.*>", re.IGNORECASE),
    "chromosome": re.compile(
        r"(chr)?(\d{1,2}[A-Z]?|[IVXYZWM]+|MT|PAR\d)|(NC_|scaffold|contig).*", re.IGNORECASE
    ),
    "id": re.compile(r"(?![\d.]+$)\S+"),
    "test": re.compile(
        r"(ADD|DOM|REC|GENO|TREND|ALLELIC|HOM|HET|INTERCEPT|USER_\d).*|\w+:\d+", re.IGNORECASE
    ),
}


def is_numeric(role: str) -> bool:
    return role not in (*_TEXTS, "ref", "alt") and not role.endswith("allele")


def texts_fit(role: str, cells: TextColumn) -> float:
    """The proportion of the filled cells that suit the role; NaN if there are none."""
    texts = [text.strip() for text in cells.take(~is_missing(cells.hashes())).strings()]
    fits = [bool(_TEXTS.get(role, _TEXTS["allele"]).fullmatch(text)) for text in texts]
    if not fits:
        return np.nan
    return float(any(fits) if role == "test" else np.mean(fits))  # covariates' rows may be the most


@np.errstate(all="ignore")
def numbers_fit(role: str, column: Numbers, is_guess: bool) -> float:
    """As `texts_fit`. A guess must also look unlike what else such a name could mean."""
    values = column.values[~column.missing]
    if not len(values):
        return np.nan
    if role in FREQUENCY_ROLES:
        is_percent = (values > 1).mean() > 0.3 and (values % 1 != 0).any()
        fits = (values >= 0) & (values <= (100 if is_percent or not is_guess else 1))
    elif role in COUNT_ROLES and is_guess:  # not a number of studies, nor of carriers
        typical = np.nanmedian(np.append(values, 0) if np.isnan(values).all() else values)
        fits = (
            (values >= 10)
            & (typical >= 0.1 * np.fmax.reduce(values))
            & (typical >= (50 if role == "n" else 10))
        )
    elif role == "info":
        fits = (values >= 0) & (values <= 2)
    elif role == "position":
        fits = values % 1 == 0
    else:
        fits = ~np.isnan(values) if role == "beta" or not is_guess else values >= 0
    return float(fits.mean())


def alignment(names: Sequence[str], rows: Sequence[Sequence[str]]) -> float:
    """How many of the columns whose names suggest a role have cells that suit it."""
    total = 0.0
    for j, name in enumerate(names[:100]):
        cells = TextColumn.of(row[j].replace(",", ".") if j < len(row) else "" for row in rows)
        for role in [role for role in ROLES if role != "freq_allele" and suggests(name, role)][:1]:
            fit = numbers_fit(role, cells.numbers(), True) if is_numeric(role) else texts_fit(role, cells)
            total += np.nan_to_num(fit)
    return total
