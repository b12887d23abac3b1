find_path(LULL_XXHASH_INCLUDE xxhash.h REQUIRED)

lull_library(lull_store
  SOURCES
    block_pool.cc cleaner.cc clock.cc contents.cc entry.cc ghost.cc hot_keys.cc index.cc item.cc
    key.cc log.cc mapping_pool.cc memory.cc multi_get.cc read_sampler.cc segment.cc
    store.cc sweeper.cc view.cc writer.cc writer_leases.cc writer_restore.cc
  PUBLIC lull_common lull_rcu Boost::headers)
