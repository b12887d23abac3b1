# For find_package(lull). It gives the target lull::client.

include(CMakeFindDependencyMacro)
find_dependency(OpenSSL 3)
find_dependency(PkgConfig)
find_dependency(Protobuf)
find_dependency(Threads)
pkg_check_modules(grpcpp REQUIRED QUIET IMPORTED_TARGET GLOBAL grpc++)

include(${CMAKE_CURRENT_LIST_DIR}/lull-targets.cmake)
