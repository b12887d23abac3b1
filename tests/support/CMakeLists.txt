lull_library(lull_test_support
  SOURCES child_process.cc delaying_proxy.cc descriptors.cc reserved_port.cc run_program.cc
          server_process.cc
  PUBLIC GTest::gtest
  PRIVATE lull_common)
set_source_files_properties(run_program.cc
  PROPERTIES COMPILE_DEFINITIONS LULL_BIN_DIR="${PROJECT_BINARY_DIR}/bin")
add_dependencies(lull_test_support lull-server)
