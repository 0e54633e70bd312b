"""The functions of `riskjobs.__all__`, which mirror the commands."""
