find_package(CLI11 REQUIRED)
pkg_check_modules(tomlplusplus REQUIRED IMPORTED_TARGET tomlplusplus)

lull_library(lull_settings
  SOURCES file.cc flags.cc load.cc machine.cc settings.cc spelling.cc table.cc variables.cc
  PRIVATE lull_common CLI11::CLI11 PkgConfig::tomlplusplus)
target_compile_definitions(lull_settings PUBLIC
  "LULL_HAS_GRPCPP_ENGINE=$<IN_LIST:grpcpp,${LULL_ENGINES}>")
