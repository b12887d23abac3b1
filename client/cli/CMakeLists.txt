find_package(Boost 1.81 REQUIRED COMPONENTS json)
find_package(CLI11 REQUIRED)
pkg_check_modules(absl_strings REQUIRED IMPORTED_TARGET absl_strings)

lull_program(lull-cli
  SOURCES arguments.cc command.cc input.cc main.cc monitor.cc output.cc run.cc
  PRIVATE lull_client lull_common Boost::json CLI11::CLI11 PkgConfig::absl_strings)
