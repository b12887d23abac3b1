lull_library(lull_protocol
  SOURCES
    access.cc buffer.cc buffer_budget.cc buffer_pool.cc change_feed.cc context.cc http_guard.cc
    refusal_log.cc text_session.cc traffic.cc watchers.cc
  PUBLIC lull_dispatch
  PRIVATE OpenSSL::Crypto spdlog::spdlog)

add_subdirectory(grpc)
add_subdirectory(memcache)
add_subdirectory(resp)
