lull_library(lull_protocol_resp
  SOURCES
    atomic_run.cc call.cc command_table.cc refusals.cc script_run.cc session.cc tracking.cc
    transaction.cc unsupported.cc
    wire/floats.cc wire/inline_command.cc wire/parser.cc wire/reply.cc
    commands/common/expiry.cc commands/common/glob.cc commands/common/scan_options.cc
    commands/common/value_condition.cc
    commands/bits.cc commands/catalog.cc commands/client.cc commands/client_tracking.cc
    commands/compare.cc commands/connection.cc commands/counters.cc commands/expire.cc
    commands/info.cc commands/keys.cc commands/multi.cc commands/object.cc commands/scripts.cc
    commands/search.cc commands/server.cc commands/set.cc commands/strings.cc
  PUBLIC lull_protocol lull_script
  PRIVATE lull_common fmt::fmt)

lull_sources(lull_protocol_resp
  commands/collections/access.cc commands/collections/algebra.cc commands/collections/gathered.cc
  commands/collections/hashes.cc commands/collections/interval.cc commands/collections/listing.cc
  commands/collections/lists.cc commands/collections/sampling.cc commands/collections/scans.cc
  commands/collections/sets.cc commands/collections/sorted_ranges.cc
  commands/collections/sorted_sets.cc)
