find_package(ZLIB REQUIRED)
pkg_check_modules(nghttp2 REQUIRED IMPORTED_TARGET libnghttp2)
find_path(LULL_PROTOZERO_INCLUDE protozero/pbf_reader.hpp REQUIRED)

lull_proto_library(lull_standard_messages ROOT ${PROJECT_SOURCE_DIR}/proto
  FILES
    grpc/health/v1/health.proto
    grpc/reflection/v1/reflection.proto
    grpc/reflection/v1alpha/reflection.proto)

# The service, which knows no transport, and the HTTP/2 session that the asio engine runs it in.
lull_library(lull_protocol_grpc
  SOURCES
    admin.cc batches.cc call.cc delete_prefix.cc health.cc limits.cc methods.cc operation.cc
    operation_calls.cc reflection.cc results.cc scan.cc snapshot.cc watch.cc
    http2/inbox.cc http2/inflate.cc http2/metadata.cc http2/session.cc http2/stream.cc
    http2/transport.cc
  PUBLIC lull_protocol
  PRIVATE
    lull_messages lull_snapshot lull_standard_messages PkgConfig::nghttp2 spdlog::spdlog ZLIB::ZLIB)
