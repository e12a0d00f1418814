"""Where in a file its table is, and how that becomes one header over rows of data.

`finding.tables_of` is the way in. Whatever the layout, the result has its times down a column.
"""
