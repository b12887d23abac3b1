# Finds Protocol Buffers and gRPC, for this build and for find_package(lull).

# Since version 22, only its own package knows which Abseil libraries it needs. Debian's 21 has none.
if(NOT TARGET protobuf::libprotobuf)
  find_package(Protobuf CONFIG QUIET)
endif()
if(NOT TARGET protobuf::libprotobuf)
  find_package(Protobuf MODULE REQUIRED)
endif()

# pkg-config comes second, since some versions take a minute to walk gRPC's dependencies. The CMake
# package is an error without the code generators, which a user of lull-dev need not have.
find_program(LULL_GRPC_PLUGIN grpc_cpp_plugin)
if(LULL_GRPC_PLUGIN)
  find_package(gRPC CONFIG QUIET)
endif()
if(NOT TARGET gRPC::grpc++)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(gRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)
  add_library(gRPC::grpc++ ALIAS PkgConfig::gRPC)
endif()
