lull_library(lull_buffers SOURCES buffer.cc buffer_budget.cc buffer_pool.cc PUBLIC lull_common)
