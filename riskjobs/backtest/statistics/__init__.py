"""Tests of one track record: coverage, independence, expected shortfall and density."""
