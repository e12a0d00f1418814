"""Optimal control of a harvest by direct collocation, solved by IPOPT through CasADi.

`problem` states the problem. `transcription` and `collocation` turn it into a nonlinear program on
one mesh, `meshes` chooses the meshes, and `search` drives them from several starting guesses.
`rhythms` adds a guess for a map. `verification` checks the plan that results by an ordinary run,
and `arcs` describes it.
"""
