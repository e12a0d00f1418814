"""Tables of catches and abundance indices, read from files as people save them.

`reading.read` is the way in. It goes through these steps, whose rules are all our own heuristics.

1. `text` or `workbook` turns the bytes into a `grid` of cells.
2. `layout` finds the table in the grid, and gives it one header with the times down a column.
3. `weighing` decides what each column holds, by its name (`names`, `vocabulary.toml`), its unit,
   its values and its neighbours.
4. `series` reads the cells as `numbers` and `times`, and makes one catch and the indices.

Data that are left out get a warning, and so do most assumptions. Some conventions are applied
silently, such as yyyymm and the century of a two-digit year. Where two readings are close, the
reader notes a question (`messages`) and goes on, so that one refusal names every option that is
needed (`options`).
"""
