find_package(benchmark REQUIRED)
find_package(Boost 1.81 CONFIG REQUIRED)
find_package(libcuckoo REQUIRED)
find_package(TBB REQUIRED)
pkg_check_modules(rivals REQUIRED IMPORTED_TARGET
  ck liburcu-cds liburcu-mb liburcu-memb liburcu-qsbr)

# The histogram is named as a source, since the load generator's library would bring in gRPC.
lull_program(lull-bench
  SOURCES main.cc ../loadgen/measures/latency_histogram.cc
  PRIVATE lull_store benchmark::benchmark Boost::headers libcuckoo::libcuckoo PkgConfig::rivals
          TBB::tbb)
# Each apart, so that one benchmark's code does not use up another's budget for inlining.
target_sources(lull-bench PRIVATE counters.cc latency.cc lookups.cc protection.cc stalls.cc)

pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET hiredis)
lull_program(lull-bench-client
  SOURCES client_main.cc
  PRIVATE lull_client lull_common PkgConfig::hiredis)

add_test(NAME bench.smoke
  COMMAND ${LULL_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/micro.py
          --smoke --program $<TARGET_FILE:lull-bench> --chart smoke.svg)

# CTest ignores the exit code of a test that has a pattern, so success is made part of the output.
function(lull_comparison_test subject pattern)
  add_test(NAME bench.compare_${subject}
    COMMAND sh -c [["$@" && echo succeeded]] sh
            ${LULL_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare.py ${subject}
            --smoke --programs $<TARGET_FILE_DIR:lull-server> --chart ${subject}.svg)
  set_tests_properties(bench.compare_${subject}
    PROPERTIES PASS_REGULAR_EXPRESSION "${pattern}.*succeeded")
endfunction()

lull_comparison_test(servers "[|] memcached [|] .*near-cache hit")
lull_comparison_test(generators "depth 16: lull-loadgen [|] ")
lull_comparison_test(hit-ratios "shifting")
