# docker build -t lull .
# docker run -e LULL_AUTH_TOKEN -p 50051:50051 -p 9180:9180 lull
#
# BASE is any image of Debian 12 or 13.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
# Apart from the sources, so that a change to them leaves this layer in the cache.
COPY scripts/install-packages scripts/packages.txt scripts/
COPY scripts/no-enable scripts/no-enable
RUN scripts/install-packages build package
COPY . .
RUN scripts/package && mv build/packages/lull_*.deb /lull.deb

FROM ${BASE}
COPY --from=build /lull.deb /tmp/
COPY scripts/health-check /usr/local/bin/lull-health-check
RUN groupadd --gid 10001 lull \
 && useradd --uid 10001 --gid lull --home-dir /var/lib/lull --shell /usr/sbin/nologin lull \
 && install -d -o lull -g lull -m 0700 /var/lib/lull \
 && apt-get update -q \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends /tmp/lull.deb openssl \
 && rm -rf /tmp/lull.deb /var/lib/apt/lists/* /var/cache/apt/archives/*.deb

# Beyond loopback, the server starts only with a token, client certificates or
# LULL_ALLOW_UNAUTHENTICATED=true.
ENV LULL_BIND=0.0.0.0 LULL_ADMIN_PORT=9180
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/lull
EXPOSE 50051 9180
HEALTHCHECK --interval=10s --timeout=3s --start-period=2m CMD ["lull-health-check"]
ENTRYPOINT ["lull-server"]
