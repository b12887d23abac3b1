# Shards Redis and memcached clients over three Lull nodes:  nutcracker -c config/twemproxy.yml
#
# A server is HOST:PORT:WEIGHT NAME. Its name and weight alone decide which keys it has, so both
# pools agree with each other, and with a Lull client that has the hash tag "{}" and the list
#
#   lull-1:50051 node-1, lull-2:50051 node-2, lull-3:50051 node-3
#
# After two failures in a row, a node's keys go to the others, and it is tried again every 5 s.
# If stale values are worse than errors, turn auto_eject_hosts off: docs/scaling.md says why.

redis:
  listen: 127.0.0.1:22121
  redis: true
  hash: md5
  hash_tag: "{}"
  distribution: ketama
  timeout: 500
  auto_eject_hosts: true
  server_failure_limit: 2
  server_retry_timeout: 5000
  server_connections: 1
  servers:
    - lull-1:6379:1 node-1
    - lull-2:6379:1 node-2
    - lull-3:6379:1 node-3

memcache:
  listen: 127.0.0.1:22122
  hash: md5
  hash_tag: "{}"
  distribution: ketama
  timeout: 500
  auto_eject_hosts: true
  server_failure_limit: 2
  server_retry_timeout: 5000
  server_connections: 1
  servers:
    - lull-1:11211:1 node-1
    - lull-2:11211:1 node-2
    - lull-3:11211:1 node-3
