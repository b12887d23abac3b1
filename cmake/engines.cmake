# Sets LULL_ENGINES to the gRPC engines that the server is built with.

set(LULL_ENGINES asio)
# The grpcpp engine uses interfaces that gRPC changed after 1.65.
if(LULL_GRPCPP_ENGINE AND gRPC_VERSION VERSION_LESS 1.66)
  list(APPEND LULL_ENGINES grpcpp)
elseif(LULL_GRPCPP_ENGINE AND NOT LULL_GRPCPP_ENGINE STREQUAL AUTO)
  message(FATAL_ERROR "LULL_GRPCPP_ENGINE needs gRPC 1.65 or earlier, and this is ${gRPC_VERSION}")
endif()
message(STATUS "gRPC engines: ${LULL_ENGINES}")
