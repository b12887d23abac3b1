find_package(Boost 1.81 REQUIRED COMPONENTS json)
find_package(CLI11 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

lull_library(lull_load
  SOURCES byte_stream.cc chart.cc client_driver.cc experiment.cc html_report.cc json_report.cc
          latency_histogram.cc link.cc loop.cc memcache_protocol.cc options.cc report.cc resp_protocol.cc
          run.cc samplers.cc socket_driver.cc sources.cc tally.cc text_protocol.cc timeline.cc
          trace_reader.cc unary_driver.cc values.cc verdict.cc wire.cc workload.cc
  PUBLIC lull_client
  PRIVATE lull_common lull_stubs Boost::json CLI11::CLI11 OpenSSL::SSL PkgConfig::xxhash
          PkgConfig::zstd ZLIB::ZLIB)

lull_program(lull-loadgen SOURCES main.cc PRIVATE lull_common lull_load)
