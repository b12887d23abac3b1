include(${PROJECT_SOURCE_DIR}/cmake/lua.cmake)

lull_library(lull_script
  SOURCES
    engine.cc script_cache.cc shebang.cc
    lua/backstop.cc lua/from_resp.cc lua/guards.cc lua/interpreter.cc lua/json.cc lua/matcher.cc
    lua/patterns.cc lua/read_only.cc lua/redis_library.cc lua/runtime.cc lua/sandbox.cc
    lua/to_resp.cc
    run/error_reply.cc run/heap.cc run/script_log.cc run/sha1.cc
  PUBLIC lull_buffers
  PRIVATE lull_cjson lull_log OpenSSL::Crypto PkgConfig::lua)
