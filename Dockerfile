FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY cypher cypher
COPY gdbplug gdbplug
RUN python -m venv /opt/gdbplug && /opt/gdbplug/bin/pip install --no-cache-dir ".[cluster]"

FROM python:3.12-slim
COPY --from=build /opt/gdbplug /opt/gdbplug
ENV PATH=/opt/gdbplug/bin:$PATH
# The home folder holds gdbplug.toml, the copy of the decisions, the stored placement and the compiled kernels.
RUN useradd --create-home --uid 10001 gdbplug
USER gdbplug
WORKDIR /home/gdbplug
EXPOSE 7690
ENTRYPOINT ["gdbplug"]
