find_package(Boost 1.81 REQUIRED)
find_package(spdlog REQUIRED)

add_subdirectory(settings)
add_subdirectory(rcu)
add_subdirectory(store)
add_subdirectory(dispatch)
add_subdirectory(protocol)
