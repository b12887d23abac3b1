lull_library(lull_common EXPORT
  SOURCES cpus.cc files.cc grpc/metadata.cc mapping.cc printable.cc tokens.cc units.cc version.cc)
target_compile_definitions(lull_common PRIVATE LULL_VERSION="${PROJECT_VERSION}")
