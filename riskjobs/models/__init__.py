"""A window of returns in, tomorrow's distribution out.

Returns are 100 x the log return. A loss is -r for a long, r for a short and |r| for both, so VaR and ES
are positive. Everything works on batches: one row for each day, or for each bootstrap replicate.
"""
