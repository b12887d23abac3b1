lull_library(lull_changes
  SOURCES change_feed.cc chunk.cc prefix_tree.cc tracked_keys.cc trackers.cc watchers.cc
  PUBLIC lull_buffers lull_dispatch)
