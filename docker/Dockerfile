# The tbi command. Build it from the repository's root: docker build -f docker/Dockerfile -t tbi-graph .
FROM python:3.11-slim

RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY cypher /src/cypher
COPY tbi_graph /src/tbi_graph
COPY loaders /src/loaders
COPY cli /src/cli
RUN pip install --no-cache-dir -c /src/constraints.txt /src && rm -rf /src

RUN useradd --create-home --uid 1000 tbi && install -d -o tbi /workspace /cache
USER tbi
ENV TBI_WORKSPACE=/workspace TBI_CACHE=/cache NUMBA_CACHE_DIR=/cache/numba
VOLUME ["/workspace", "/cache"]
ENTRYPOINT ["tbi"]
CMD ["--help"]
