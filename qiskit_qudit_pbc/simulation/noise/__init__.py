"""Noise. `errors` describes every channel, and the rest is for Pauli noise on one odd prime.

An error does two things only: it shifts the phases of later rotations, and it adds to later
records. Both are linear in the error. So a circuit is compiled once without its noise (`model`),
`errors` draws the few errors of each shot, and `propagation` carries them through the gates, with
`propagation_compiled` for long work. `mixture` sums over all errors instead, for exact
probabilities.
"""
