lull_library(lull_protocol
  SOURCES context.cc http_guard.cc text_session.cc traffic.cc
  PUBLIC lull_access lull_buffers lull_changes lull_dispatch)

add_subdirectory(grpc)
add_subdirectory(memcache)
add_subdirectory(resp)
