"""What the columns of a table of summary statistics mean.

A *role* is something that a column can hold, such as the frequency or the standard error. A *layout* is the
set of columns that one program writes. `variants.recognise_variants` is the way in: it finds a table's layout
(`layouts/`), gives its columns their roles (`columns/`), and returns a record that reads rows by role.

To support a new program, add a `Layout` to `layouts/catalogue.py`. To recognise a new column name in any
table, add its words to `columns/vocabulary.py`.
"""
