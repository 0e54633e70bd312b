"""`python -m riskjobs.airflow.preloaded ARGUMENTS` is `airflow ARGUMENTS`, for the service that runs tasks.

Each task is forked from that service. With the numerical libraries imported here, once, no task spends
seconds importing them.
"""

from importlib import import_module

from airflow.__main__ import main

_MODULES = (
    "riskjobs.airflow.policy",
    "riskjobs.airflow.steps",
    "riskjobs.jobs.validation.run",
    # The jobs import these only when they fit a model or check one.
    "arch.unitroot",
    "scipy.stats",
    "riskjobs.models.garch.model",
    "riskjobs.models.extreme.pareto",
    "airflow.providers.standard.decorators.python",
    "airflow.providers.standard.decorators.sensor",
)

if __name__ == "__main__":
    for name in _MODULES:
        import_module(name)
    main()
