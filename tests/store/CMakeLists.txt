find_package(rapidcheck REQUIRED)

set(sources codec_test.cc compressed_model_test.cc groups_test.cc hot_keys_test.cc leases_test.cc
            memory_test.cc operations_test.cc table_test.cc)
# These are long, and have no reader beside the writer.
if(NOT LULL_SANITIZE MATCHES thread)
  list(APPEND sources collection_room_test.cc collections_test.cc compression_test.cc model_test.cc
                      multi_get_test.cc room_test.cc training_test.cc unevictable_test.cc)
endif()
# These measure hit ratios, work and sizes, over paths that the others take too.
if(NOT LULL_SANITIZE)
  list(APPEND sources index_test.cc patterns_test.cc upkeep_test.cc)
endif()

lull_test(store_test SOURCES ${sources} PRIVATE lull_store rapidcheck
  ONE_THREAD */EveryValueSize.* */Codec.* ATable.Holds* Eviction.* StoreTest.AScan*)
