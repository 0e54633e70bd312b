"""`riskjobs.toml`: what each key means, and how a wrong one is reported."""
