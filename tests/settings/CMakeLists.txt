lull_test(settings_test SOURCES machine_test.cc load_test.cc PRIVATE lull_settings lull_common)

# The tests run in this directory, and check these against the table of settings.
configure_file(${PROJECT_SOURCE_DIR}/config/lull.toml . COPYONLY)
configure_file(${PROJECT_SOURCE_DIR}/docs/settings.md . COPYONLY)
