lull_library(lull_buffers
  SOURCES backlog.cc buffer.cc buffer_budget.cc buffer_pool.cc
  PUBLIC lull_common)
