find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
find_package(CLI11 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

lull_library(lull_load
  SOURCES
    options.cc
    drivers/client_driver.cc drivers/memcache_protocol.cc drivers/resp_protocol.cc
    drivers/socket_driver.cc drivers/text_protocol.cc drivers/unary_driver.cc drivers/wire.cc
    measures/latency_histogram.cc measures/tally.cc measures/timeline.cc
    reports/chart.cc reports/html_report.cc reports/json_report.cc reports/report.cc
    reports/verdict.cc
    run/experiment.cc run/loop.cc run/run.cc
    workload/byte_stream.cc workload/samplers.cc workload/sources.cc workload/trace_reader.cc
    workload/value_file.cc workload/values.cc workload/workload.cc
  PUBLIC lull_client
  PRIVATE lull_common lull_stubs Boost::json CLI11::CLI11 PkgConfig::xxhash
          PkgConfig::zstd ZLIB::ZLIB)

lull_program(lull-loadgen SOURCES main.cc PRIVATE lull_common lull_load)
