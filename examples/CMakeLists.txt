add_executable(read_mostly_example)
lull_configure_target(read_mostly_example SOURCES read_mostly.cc PRIVATE lull::client)
