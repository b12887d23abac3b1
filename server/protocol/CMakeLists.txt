lull_library(lull_protocol
  SOURCES buffer.cc buffer_budget.cc buffer_pool.cc
  PUBLIC lull_dispatch)

add_subdirectory(grpc)
