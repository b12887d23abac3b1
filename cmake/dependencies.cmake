# What the client and the server both need. Each finds the rest itself.

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(OpenSSL 3 REQUIRED)
include(${CMAKE_CURRENT_LIST_DIR}/grpc.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/nghttp2.cmake)
find_program(LULL_GRPC_PLUGIN grpc_cpp_plugin REQUIRED)
