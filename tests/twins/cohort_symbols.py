"""A plain reader of one cell like +-?+."""


def read(cell):
    """Return whether each of the cell's cohorts is present, or None if it holds other text."""
    symbols = cell.strip(" \t\r'\"=").replace("−", "-")
    if set(symbols) - set("+-0?!"):
        return None
    return [symbol in "+-0" for symbol in symbols]
