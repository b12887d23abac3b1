lull_library(lull_snapshot
  SOURCES decoder.cc elements.cc encoder.cc format.cc keeper.cc restore.cc
  PUBLIC lull_common lull_store
  PRIVATE lull_log)
