find_package(Boost 1.81 REQUIRED)
find_package(CLI11 REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

lull_library(lull_load
  SOURCES client_driver.cc closed_loop.cc latency_histogram.cc options.cc report.cc run.cc
          sources.cc tally.cc unary_driver.cc values.cc
  PRIVATE lull_client lull_common lull_stubs Boost::headers CLI11::CLI11 PkgConfig::xxhash)

lull_program(lull-loadgen SOURCES main.cc PRIVATE lull_common lull_load)
