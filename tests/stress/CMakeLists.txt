lull_test(stress_test
  SOURCES collection_stress_test.cc compression_races_test.cc store_stress_test.cc
  PRIVATE lull_store)
lull_test(linearizability_test
  SOURCES history.cc linearizability_test.cc speakers.cc
  PRIVATE lull_client lull_common lull_test_support)
