find_package(Boost 1.81 REQUIRED)
find_package(spdlog REQUIRED)

add_subdirectory(settings)
add_subdirectory(rcu)
add_subdirectory(store)
add_subdirectory(dispatch)
add_subdirectory(protocol)
add_subdirectory(net)

lull_program(lull-server
  SOURCES main.cc server.cc
  PRIVATE
    lull_common lull_net lull_protocol_grpc lull_protocol_memcache lull_protocol_resp lull_settings
    spdlog::spdlog)
