lull_test(stress_test SOURCES store_stress_test.cc PRIVATE lull_store)
