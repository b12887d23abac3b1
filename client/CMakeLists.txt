lull_library(lull_client
  SOURCES address.cc blocking_calls.cc channel.cc client.cc connection.cc loads.cc messages.cc
          near_cache.cc near_shard.cc pipeline.cc result.cc unary_runner.cc watch_stream.cc
  PRIVATE lull_common lull_stubs Threads::Threads)
target_include_directories(lull_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
add_library(lull::client ALIAS lull_client)

add_subdirectory(cli)
