lull_test(loadgen_test
  SOURCES parts_test.cc program_test.cc value_file_test.cc
  PRIVATE lull_client lull_load lull_test_support)
add_dependencies(loadgen_test lull-loadgen)
