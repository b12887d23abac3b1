lull_library(lull_changes SOURCES change_feed.cc watchers.cc PUBLIC lull_buffers lull_dispatch)
