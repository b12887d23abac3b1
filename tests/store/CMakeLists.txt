find_package(rapidcheck REQUIRED)

lull_test(store_test
  SOURCES groups_test.cc hot_keys_test.cc leases_test.cc memory_test.cc model_test.cc
          operations_test.cc patterns_test.cc room_test.cc upkeep_test.cc
  PRIVATE lull_store rapidcheck)
