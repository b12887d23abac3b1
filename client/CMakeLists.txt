lull_library(lull_client EXPORT
  SOURCES
    address.cc blocking_calls.cc channel.cc client.cc connection.cc errors.cc fleet_calls.cc
    loads.cc merge.cc messages.cc near_cache.cc near_shard.cc node.cc pipeline.cc placement.cc
    result.cc snapshot.cc unary_runner.cc watch_stream.cc
  PRIVATE lull_common lull_stubs OpenSSL::Crypto Threads::Threads)
target_include_directories(lull_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Instrumented, GCC 12 sees this where a Result is moved. The release build still checks for it.
if(LULL_SANITIZE)
  target_compile_options(lull_client PRIVATE -Wno-maybe-uninitialized)
endif()
add_library(lull::client ALIAS lull_client)
