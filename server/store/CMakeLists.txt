find_path(LULL_XXHASH_INCLUDE xxhash.h REQUIRED)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd>=1.5.4)

lull_library(lull_store
  SOURCES
    collection_edit.cc collection_edit_large.cc multi_get.cc store.cc view.cc
    writer.cc writer_admission.cc writer_leases.cc writer_restore.cc writer_room.cc
    codec/compressor.cc codec/decompressor.cc codec/dictionary.cc codec/training.cc
    collections/collection.cc collections/defragmenter.cc collections/forest.cc
    collections/node_pool.cc collections/run.cc collections/text.cc collections/tree.cc
    collections/tree_edit.cc
    compression/background_thread.cc compression/compression.cc compression/evacuator.cc
    compression/gatherer.cc compression/hot_items.cc compression/hot_set.cc compression/kinds.cc
    compression/packer.cc compression/recoder.cc compression/working_memory.cc
    eviction/cleaner.cc eviction/contents.cc eviction/expiry_calendar.cc eviction/ghost.cc
    eviction/policy.cc eviction/probation.cc eviction/sweeper.cc eviction/tree_evictor.cc
    eviction/upkeep.cc
    index/census.cc index/directory.cc index/group_keys.cc index/groups.cc index/index.cc
    index/table.cc
    item/clock.cc item/cold_copy.cc item/entry.cc item/item.cc item/key.cc
    memory/block_pool.cc memory/dictionaries.cc memory/log.cc memory/mapping_pool.cc
    memory/memory.cc memory/segment.cc memory/slab.cc
    stats/hot_keys.cc stats/read_sampler.cc
  PUBLIC lull_common lull_rcu Boost::headers
  PRIVATE PkgConfig::zstd)
