lull_library(lull_access
  SOURCES access.cc refusal_log.cc secrets.cc tls_identity.cc
  PUBLIC lull_common
  PRIVATE lull_log lull_settings OpenSSL::SSL)
