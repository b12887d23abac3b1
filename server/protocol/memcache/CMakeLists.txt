lull_library(lull_protocol_memcache
  SOURCES
    access.cc admin.cc arithmetic.cc base64.cc commands.cc deletion.cc key_dumps.cc meta.cc
    meta_retrieval.cc operations.cc parser.cc request.cc retrieval.cc session.cc statistics.cc
    storage.cc syntax.cc unsupported.cc
    binary/commands.cc binary/head.cc binary/item_commands.cc binary/packet.cc binary/sasl.cc
    binary/server_commands.cc
  PUBLIC lull_protocol
  PRIVATE lull_common)
