lull_test(protocol_test SOURCES text_session_test.cc PRIVATE lull_protocol)
add_subdirectory(memcache)
add_subdirectory(resp)
