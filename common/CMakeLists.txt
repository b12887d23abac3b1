lull_library(lull_common EXPORT
  SOURCES cpus.cc files.cc mapping.cc printable.cc tokens.cc units.cc version.cc)
set_source_files_properties(version.cc PROPERTIES COMPILE_DEFINITIONS LULL_VERSION="${PROJECT_VERSION}")
