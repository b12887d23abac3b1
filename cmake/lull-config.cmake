# For find_package(lull). It gives the target lull::client.

include(CMakeFindDependencyMacro)
find_dependency(OpenSSL 3)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/grpc.cmake)

include(${CMAKE_CURRENT_LIST_DIR}/lull-targets.cmake)
