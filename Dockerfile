FROM python:3.12-slim AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
COPY . .
RUN UV_PROJECT_ENVIRONMENT=/opt/qmb uv sync --locked --no-dev --no-editable

FROM python:3.12-slim
COPY --from=build /opt/qmb /opt/qmb
ENV PATH=/opt/qmb/bin:$PATH
USER 10001:10001
CMD ["qmb", "--help"]
