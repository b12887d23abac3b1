lull_test(dispatch_test SOURCES batch_test.cc PRIVATE lull_dispatch)
