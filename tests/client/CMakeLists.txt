find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)

add_executable(stampede)
lull_configure_target(stampede SOURCES stampede_main.cc PRIVATE lull_client)

lull_test(client_test
  SOURCES calls_test.cc cli_test.cc failures_test.cc fleet_test.cc get_or_load_test.cc
          near_cache_chaos_test.cc near_cache_test.cc pipeline_test.cc placement_test.cc
  PRIVATE lull_client lull_common lull_stubs lull_test_support Boost::json)
add_dependencies(client_test lull-cli stampede)
