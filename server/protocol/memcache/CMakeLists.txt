lull_library(lull_protocol_memcache
  SOURCES
    access.cc admin.cc arithmetic.cc base64.cc binary_refusal.cc commands.cc deletion.cc
    key_dumps.cc meta.cc meta_retrieval.cc operations.cc parser.cc request.cc retrieval.cc
    session.cc statistics.cc storage.cc syntax.cc
  PUBLIC lull_protocol
  PRIVATE lull_common)
