# From the project's root: docker build -f configs/cluster/Dockerfile -t mabc:0.2.0 .
FROM rayproject/ray:2.61.0-py311
COPY --chown=ray pyproject.toml README.md constraints.txt /tmp/mabc/
COPY --chown=ray mabc /tmp/mabc/mabc
COPY --chown=ray mabc_core /tmp/mabc/mabc_core
COPY --chown=ray cluster /tmp/mabc/cluster
COPY --chown=ray pipeline /tmp/mabc/pipeline
RUN pip install --no-cache-dir -c /tmp/mabc/constraints.txt /tmp/mabc
