"""From the columns and their roles to one catch and its indices.

`records` reads the cells, `grouping` puts together the rows of one time, and `catches` and
`indices` make the series. `years` sums them to years.
"""
