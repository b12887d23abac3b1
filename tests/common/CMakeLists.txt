lull_test(common_test SOURCES printable_test.cc units_test.cc PRIVATE lull_common)
