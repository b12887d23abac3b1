lull_test(snapshot_test
  SOURCES collections_test.cc compression_test.cc format_3_test.cc groups_test.cc snapshot_test.cc
  PRIVATE lull_snapshot
  ONE_THREAD BackupDuringGroups.* SavedCollections.* SavedCompressed.* Snapshot.*)
lull_test(snapshot_allocation_test SOURCES allocation_test.cc PRIVATE lull_snapshot)

# A file of each released format. None is ever changed or removed.
configure_file(version-1.snapshot . COPYONLY)
configure_file(version-2.snapshot . COPYONLY)
configure_file(version-3.snapshot . COPYONLY)
