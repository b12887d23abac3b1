find_package(benchmark REQUIRED)
find_package(Boost 1.81 REQUIRED)
find_package(libcuckoo REQUIRED)
find_package(TBB REQUIRED)
find_program(LULL_PYTHON python3 HINTS /usr/bin REQUIRED)
pkg_check_modules(rivals REQUIRED IMPORTED_TARGET
  ck liburcu-cds liburcu-mb liburcu-memb liburcu-qsbr)

# The histogram is named as a source, since the load generator's library would bring in gRPC.
lull_program(lull-bench
  SOURCES counters.cc latency.cc lookups.cc main.cc protection.cc ../loadgen/latency_histogram.cc
  PRIVATE lull_store benchmark::benchmark Boost::headers libcuckoo::libcuckoo PkgConfig::rivals
          TBB::tbb)

lull_program(lull-bench-client SOURCES client_main.cc PRIVATE lull_client lull_common)

add_test(NAME bench.smoke
  COMMAND ${LULL_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/micro.py
          --smoke --program $<TARGET_FILE:lull-bench> --chart smoke.svg)

foreach(subject servers generators)
  add_test(NAME bench.compare_${subject}
    COMMAND ${LULL_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare.py ${subject}
            --smoke --programs $<TARGET_FILE_DIR:lull-server> --chart ${subject}.svg)
endforeach()
set_tests_properties(bench.compare_servers PROPERTIES PASS_REGULAR_EXPRESSION "memcached.*near-cache hit")
set_tests_properties(bench.compare_generators PROPERTIES PASS_REGULAR_EXPRESSION "depth 16: lull-loadgen")
