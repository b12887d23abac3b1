find_package(rapidcheck REQUIRED)

lull_test(store_test
  SOURCES hot_keys_test.cc leases_test.cc memory_test.cc model_test.cc operations_test.cc
  PRIVATE lull_store rapidcheck)
