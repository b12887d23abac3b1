cmake_minimum_required(VERSION 3.25)
project(lull VERSION 0.1.0 DESCRIPTION "A cache server for read-mostly data" LANGUAGES CXX)

option(LULL_BUILD_SERVER "Build the server and tools, not just the client library"
       ${PROJECT_IS_TOP_LEVEL})
option(LULL_BUILD_TESTS "Build the tests" ${LULL_BUILD_SERVER})
option(LULL_INSTALL "Add rules to install and package" ${PROJECT_IS_TOP_LEVEL})
option(LULL_BUILD_BENCH "Build the microbenchmarks" OFF)
option(LULL_UNITY_BUILD "Compile each library's sources together, which is much quicker" ON)
option(LULL_WERROR "Treat compiler warnings as errors" OFF)
set(LULL_SANITIZE "" CACHE STRING "Sanitizers to build with, as given to -fsanitize")
set(LULL_GRPCPP_ENGINE AUTO CACHE STRING "Build the server's grpcpp engine: AUTO, ON or OFF")
# Debian's own, since only it sees the python3-* packages in scripts/packages.txt.
set(LULL_PYTHON /usr/bin/python3 CACHE FILEPATH "Python for the tests and benchmarks")

include(GNUInstallDirs)
include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(client)

if(LULL_BUILD_SERVER)
  include(cmake/engines.cmake)
  add_subdirectory(server)
  add_subdirectory(client/cli)
  add_subdirectory(loadgen)
endif()

if(LULL_INSTALL)
  include(cmake/install.cmake)
endif()

if(LULL_BUILD_TESTS)
  enable_testing()
  if(NOT LULL_SANITIZE)
    add_subdirectory(examples)
  endif()
  add_subdirectory(tests)
endif()

if(LULL_BUILD_BENCH)
  add_subdirectory(bench)
endif()
