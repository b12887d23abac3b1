find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
find_package(fmt REQUIRED)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)

add_subdirectory(log)
add_subdirectory(settings)
add_subdirectory(rcu)
add_subdirectory(store)
add_subdirectory(snapshot)
add_subdirectory(dispatch)
add_subdirectory(buffers)
add_subdirectory(access)
add_subdirectory(changes)
add_subdirectory(script)
add_subdirectory(protocol)
add_subdirectory(net)
add_subdirectory(admin)

lull_program(lull-server
  SOURCES admin_port.cc main.cc server.cc
  PRIVATE
    lull_admin lull_log lull_net lull_protocol_grpc lull_protocol_memcache lull_protocol_resp
    lull_settings lull_snapshot PkgConfig::systemd)
