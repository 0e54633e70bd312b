"""Compiled likelihoods and the one optimiser that climbs them."""
