# From the checkout's root: docker build -f config/containers/Dockerfile -t lemonwatch .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /installed

FROM debian:bookworm-slim
# Postgres serves `demo`, and `serve` without a DATABASE_URL. Its major version follows the base
# image, and a volume's data opens only with the version that made it.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl libssl3 postgresql-15 tini \
    && rm -rf /var/lib/apt/lists/* /var/lib/postgresql/15 \
    && useradd --uid 10001 --home-dir /var/lib/lemonwatch --create-home lemonwatch
COPY --from=build /installed/bin/lemonwatch /usr/local/bin/
USER 10001
# Off loopback the daemon refuses to start without tokens or `allow_unauthenticated`.
ENV LEMONWATCH_HTTP_LISTEN=0.0.0.0:9477 LEMONWATCH_DATA_DIR=/var/lib/lemonwatch
VOLUME /var/lib/lemonwatch
EXPOSE 9477
HEALTHCHECK CMD ["curl", "--fail", "--silent", "http://127.0.0.1:9477/healthz"]
ENTRYPOINT ["tini", "--", "lemonwatch"]
CMD ["serve"]
