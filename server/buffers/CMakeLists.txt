lull_library(lull_buffers
  SOURCES backlog.cc buffer.cc buffer_budget.cc buffer_pool.cc kept_blocks.cc shelves.cc
  PUBLIC lull_common)
