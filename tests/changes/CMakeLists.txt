lull_test(changes_test SOURCES change_feed_test.cc prefix_tree_test.cc PRIVATE lull_changes)
