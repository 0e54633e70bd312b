"""Compile the models' kernels ahead of their first use. `python -m riskjobs.jobs.kernels` compiles them all."""

from riskjobs.models.registry import MODEL_NAMES, build
from riskjobs.models.options import ModelOptions

if __name__ == "__main__":
    for name in MODEL_NAMES:
        build(name, ModelOptions())
