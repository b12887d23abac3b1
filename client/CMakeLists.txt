lull_library(lull_client EXPORT
  SOURCES
    blocking_calls.cc client.cc fleet_calls.cc loads.cc snapshot.cc
    calls/errors.cc calls/messages.cc calls/result.cc
    fleet/address.cc fleet/merge.cc fleet/placement.cc
    near_cache/near_cache.cc near_cache/near_shard.cc
    transport/channel.cc transport/connection.cc transport/node.cc transport/pipeline.cc
    transport/unary_runner.cc transport/watch_stream.cc
  PRIVATE lull_common lull_stubs OpenSSL::Crypto Threads::Threads)
target_include_directories(lull_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Instrumented, GCC 12 sees this where a Result is moved. The release build still checks for it.
if(LULL_SANITIZE)
  target_compile_options(lull_client PRIVATE -Wno-maybe-uninitialized)
endif()
add_library(lull::client ALIAS lull_client)
