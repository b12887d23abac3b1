lull_library(lull_client EXPORT
  SOURCES
    blocking_calls.cc client.cc fleet_calls.cc loads.cc snapshot.cc
    calls/errors.cc calls/messages.cc calls/recycler.cc calls/result.cc calls/results.cc
    calls/waiting_room.cc
    fleet/address.cc fleet/merge.cc fleet/placement.cc
    loop/choice_of_transport.cc loop/connection.cc loop/event_loop.cc loop/node.cc
    loop/pipeline.cc loop/schedule.cc loop/unary_runner.cc loop/watch_stream.cc
    near_cache/near_cache.cc near_cache/near_shard.cc
    transport/credentials.cc transport/status.cc
    transport/sockets/address_lookup.cc transport/sockets/link.cc transport/sockets/tls_context.cc
  PRIVATE lull_common lull_stubs OpenSSL::SSL Threads::Threads)
lull_sources(lull_client transport/grpcpp/library_channel.cc transport/grpcpp/transport.cc)

# Without nghttp2, the client runs on the gRPC library alone.
target_compile_definitions(lull_client PRIVATE LULL_HAS_DIRECT_TRANSPORT=$<BOOL:${LULL_NGHTTP2_FOUND}>)
if(LULL_NGHTTP2_FOUND)
  lull_sources(lull_client
    transport/direct/channel.cc transport/direct/connection.cc transport/direct/dialer.cc
    transport/direct/poller.cc transport/direct/resolver.cc transport/direct/session.cc
    transport/direct/stream.cc transport/direct/transport.cc)
  target_link_libraries(lull_client PRIVATE PkgConfig::LULL_NGHTTP2)
else()
  message(STATUS "Lull's client will be slower, since nghttp2 1.52 or later was not found")
endif()

target_include_directories(lull_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Instrumented, GCC 12 sees this where a Result is moved. The release build still checks for it.
if(LULL_SANITIZE)
  target_compile_options(lull_client PRIVATE -Wno-maybe-uninitialized)
endif()
add_library(lull::client ALIAS lull_client)
