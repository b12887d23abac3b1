set(api lull/v1/cache.proto lull/v1/admin.proto)

lull_proto_library(lull_messages EXPORT ROOT ${CMAKE_CURRENT_SOURCE_DIR} FILES ${api})
lull_proto_library(lull_stubs EXPORT STUBS ROOT ${CMAKE_CURRENT_SOURCE_DIR} FILES ${api}
                   PUBLIC lull_messages gRPC::grpc++)
