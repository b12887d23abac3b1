lull_library(lull_test_support
  SOURCES child_process.cc delaying_proxy.cc descriptors.cc reserved_port.cc run_program.cc
          server_process.cc
  PUBLIC GTest::gtest
  PRIVATE lull_common)
list(JOIN LULL_ENGINES [[","]] engines)
target_compile_definitions(lull_test_support PRIVATE LULL_ENGINES="${engines}")
add_dependencies(lull_test_support lull-server)
