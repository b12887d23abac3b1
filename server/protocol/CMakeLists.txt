lull_library(lull_protocol
  SOURCES context.cc http_guard.cc text_session.cc traffic.cc unsupported_commands.cc
  PUBLIC lull_access lull_buffers lull_changes lull_dispatch
  PRIVATE lull_log)

add_subdirectory(grpc)
add_subdirectory(memcache)
add_subdirectory(resp)
