lull_library(lull_changes
  SOURCES change_feed.cc prefix_tree.cc watchers.cc
  PUBLIC lull_buffers lull_dispatch)
