find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
find_package(CLI11 REQUIRED)
find_package(absl REQUIRED)

lull_program(lull-cli
  SOURCES arguments.cc command.cc input.cc main.cc monitor.cc output.cc run.cc
  PRIVATE lull_client lull_common Boost::json CLI11::CLI11 absl::strings)
