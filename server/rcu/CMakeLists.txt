pkg_check_modules(urcu REQUIRED IMPORTED_TARGET liburcu-qsbr)

lull_library(lull_rcu
  SOURCES grace_periods.cc reader_thread.cc watchdog.cc
  PRIVATE PkgConfig::urcu Threads::Threads)
