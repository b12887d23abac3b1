find_package(Boost 1.81 REQUIRED COMPONENTS json)

lull_test(client_test
  SOURCES calls_test.cc cli_test.cc failures_test.cc pipeline_test.cc
  PRIVATE lull_client lull_common lull_stubs lull_test_support Boost::json)
add_dependencies(client_test lull-cli)
