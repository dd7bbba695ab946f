"""A scan's summary for people to read: one HTML page, or a row of a MultiQC table.

Three names recur in these modules. `data` is `ScanSummary.data`, the document that --summary saves.
`design` is the study's design at its typical case fraction. `sample` holds, by column, some of the computed
variants, evenly spaced through the study.
"""
