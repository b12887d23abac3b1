lull_test(resp_test SOURCES glob_test.cc parser_test.cc PRIVATE lull_protocol_resp)
