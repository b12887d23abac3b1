find_package(spdlog REQUIRED)

lull_library(lull_log SOURCES log.cc PUBLIC fmt::fmt PRIVATE Boost::json spdlog::spdlog)
