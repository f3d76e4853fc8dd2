"""The engine "statevector": amplitudes of the circuit's own qudits, which takes every gate whole.

`outline` decides when each qudit joins and leaves the state, `fusion` merges the gates between
those moments, `layers` turns them into `passes` over the amplitudes, and `planning` puts these
together as the `steps` of a plan. `symmetry` makes the state smaller where it can. `engine` has
the entries of the table of engines, `sweeping` runs many bindings together, and `adjoint` runs the
layers backward for a gradient.
"""
