lull_test(buffers_test SOURCES buffer_test.cc PRIVATE lull_buffers)
