find_path(LULL_XXHASH_INCLUDE xxhash.h REQUIRED)

lull_library(lull_store
  SOURCES
    block_pool.cc cleaner.cc clock.cc contents.cc ghost.cc index.cc item.cc key.cc log.cc
    mapping.cc mapping_pool.cc memory.cc multi_get.cc segment.cc store.cc sweeper.cc view.cc
    writer.cc
  PUBLIC lull_rcu Boost::headers)
