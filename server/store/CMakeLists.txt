find_path(LULL_XXHASH_INCLUDE xxhash.h REQUIRED)

lull_library(lull_store
  SOURCES
    multi_get.cc store.cc view.cc writer.cc writer_leases.cc writer_restore.cc
    eviction/cleaner.cc eviction/contents.cc eviction/ghost.cc eviction/sweeper.cc
    index/index.cc
    item/clock.cc item/entry.cc item/item.cc item/key.cc
    memory/block_pool.cc memory/log.cc memory/mapping_pool.cc memory/memory.cc memory/segment.cc
    stats/hot_keys.cc stats/read_sampler.cc
  PUBLIC lull_common lull_rcu Boost::headers)
