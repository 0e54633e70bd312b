FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    AIRFLOW_HOME=/opt/airflow \
    AIRFLOW__CORE__DAGS_FOLDER=/opt/riskjobs/dags \
    AIRFLOW__CORE__PLUGINS_FOLDER=/opt/riskjobs/plugins \
    RISKJOBS_WORKSPACE=/workspace \
    NUMBA_CACHE_DIR=/opt/kernels

# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 50000 --create-home riskjobs \
    && install -d -o riskjobs -g riskjobs /opt/airflow /opt/airflow/logs /opt/kernels /workspace \
    && install -d -o riskjobs -g riskjobs -m 700 /secrets

WORKDIR /opt/riskjobs
COPY requirements.lock ./
COPY requirements requirements
RUN awk -f requirements/select.awk requirements/celery.txt requirements.lock > wanted.txt \
    && pip install --no-cache-dir --require-hashes --no-deps -r wanted.txt

COPY pyproject.toml README.md ./
COPY dags dags
COPY plugins plugins
COPY riskjobs riskjobs
COPY sql sql
COPY templates templates
# COPY keeps the host's file modes, and under a strict umask those would shut the user riskjobs out.
RUN chmod -R u=rwX,go=rX . && pip install --no-cache-dir --no-deps --no-build-isolation .

USER riskjobs
WORKDIR /workspace

# The kernels are compiled for this machine's processor. On another kind, a worker compiles them once more.
RUN python -m riskjobs.jobs.kernels

CMD ["riskjobs", "--help"]
