lull_test(admin_test SOURCES key_audience_test.cc PRIVATE lull_settings)
