# Three nodes, HAProxy in front of them, and Prometheus:
#
#   export LULL_AUTH_TOKEN=$(openssl rand -hex 32)
#   docker compose up --build
#
# All is published on 127.0.0.1 alone: the proxy on 50050, the nodes on 50051 to 50053, their
# status pages on 9181 to 9183, and Prometheus on 9090.

x-node: &node
  build: .
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  mem_limit: 512m
  environment:
    LULL_AUTH_TOKEN: ${LULL_AUTH_TOKEN:?set it to a token of your own}
    LULL_RESP_PORT: "6379"
    LULL_MEMCACHE_PORT: "11211"

services:
  lull-1:
    <<: *node
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:9181:9180"]

  lull-2:
    <<: *node
    ports: ["127.0.0.1:50052:50051", "127.0.0.1:9182:9180"]

  lull-3:
    <<: *node
    ports: ["127.0.0.1:50053:50051", "127.0.0.1:9183:9180"]

  proxy:
    image: haproxy:2.6
    restart: unless-stopped
    environment:
      PROXY_BIND: 0.0.0.0
      # Docker's own, so that the proxy follows a node that is replaced.
      PROXY_DNS: 127.0.0.11:53
    ports: ["127.0.0.1:50050:50050"]
    volumes: ["./config/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    depends_on:
      lull-1: {condition: service_healthy}
      lull-2: {condition: service_healthy}
      lull-3: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./config/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./config/alerts.yml:/etc/prometheus/alerts.yml:ro
