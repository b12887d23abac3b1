lull_test(buffers_test SOURCES backlog_test.cc buffer_test.cc shelves_test.cc PRIVATE lull_buffers)
