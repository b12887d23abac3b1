lull_library(lull_fuzz_targets
  SOURCES files.cc responses.cc sessions.cc
  PRIVATE lull_load lull_messages
          lull_protocol_grpc lull_protocol_memcache lull_protocol_resp lull_snapshot)

lull_test(fuzz_test SOURCES fuzz_test.cc PRIVATE lull_fuzz_targets)

# Elsewhere than in the fuzz preset this is only compiled, so that it is checked.
add_library(lull_fuzz_entry OBJECT)
lull_configure_target(lull_fuzz_entry SOURCES entry.cc)
if(LULL_SANITIZE MATCHES fuzzer)
  lull_program(lull-fuzz PRIVATE lull_fuzz_entry lull_fuzz_targets)
  target_link_options(lull-fuzz PRIVATE -fsanitize=fuzzer)
endif()
