"""A small compiler for mathematical expressions. Nothing here knows of fish.

`tokens` and `parser` turn text into nodes of a `graph`, which simplifies them as they are made.
`functions` writes the language's functions and conditions in the graph's operations, and `corners`
finds the conditions at which nothing jumps. `calculus`, `factoring`, `landmarks` and `overrun`
derive further nodes, and `balance` estimates the sizes of the unknowns. To be evaluated, nodes are
either compiled to machine code (`llvm_ir`, `native`) or recorded on a `tape`, which the interval
arithmetic interprets.

A new function of the language goes into `functions.FUNCTIONS`. Unless it can be written with the
existing operations, it also needs its value in `graph.OPERATIONS`, its derivative in `calculus`,
its code in `llvm_ir`, a `tape.Code`, and its enclosure in `numerics.intervals.arithmetic`.
"""
