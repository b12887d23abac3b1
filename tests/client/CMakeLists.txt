find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)

add_executable(stampede)
lull_configure_target(stampede SOURCES stampede_main.cc PRIVATE lull_client)

lull_test(client_test
  SOURCES calls_test.cc cli_test.cc failures_test.cc fleet_test.cc get_or_load_test.cc
          http2_test.cc link_test.cc near_cache_chaos_test.cc near_cache_test.cc pipeline_test.cc
          placement_test.cc results_test.cc threads_test.cc
  PRIVATE lull_client lull_common lull_stubs lull_test_support Boost::json)
add_dependencies(client_test lull-cli stampede)
# Again on the gRPC library's transport, against the default engine. The suites that are left out
# make no call.
gtest_discover_tests(client_test DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
  TEST_PREFIX library. TEST_FILTER -*/grpcpp:Link.*:NearCacheAlone.*:PipelineResults.*
  PROPERTIES ENVIRONMENT "${LULL_TEST_ENVIRONMENT}"
             ENVIRONMENT_MODIFICATION LULL_CLIENT_TRANSPORT=set:grpcpp)

# Apart, since it replaces the allocator and the name service.
lull_test(direct_transport_test SOURCES direct_test.cc PRIVATE lull_client lull_test_support)
