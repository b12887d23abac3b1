find_package(ZLIB REQUIRED)
if(NOT LULL_NGHTTP2_FOUND)
  message(FATAL_ERROR "The server needs nghttp2 1.52 or later (libnghttp2-dev)")
endif()
# It came in 1.57, and Debian 12 added it to its 1.52.
find_file(LULL_NGHTTP2_HEADER nghttp2/nghttp2.h HINTS ${LULL_NGHTTP2_INCLUDEDIR} REQUIRED NO_CACHE)
file(STRINGS ${LULL_NGHTTP2_HEADER} reset_limit REGEX nghttp2_option_set_stream_reset_rate_limit)
if(NOT reset_limit)
  message(FATAL_ERROR "Lull needs nghttp2 1.57, or 1.52 with the fix for CVE-2023-44487")
endif()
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
    http2/inbox.cc http2/inflate.cc http2/session.cc http2/stream.cc
    http2/transport.cc
  PUBLIC lull_protocol
  PRIVATE
    lull_log lull_messages lull_snapshot lull_standard_messages PkgConfig::LULL_NGHTTP2 ZLIB::ZLIB)
