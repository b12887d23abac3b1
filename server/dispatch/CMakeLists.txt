lull_library(lull_dispatch
  SOURCES batch.cc port.cc writer_thread.cc
  PUBLIC lull_common lull_store
  PRIVATE Threads::Threads)
