lull_test(script_test
  SOURCES cache_test.cc limits_test.cc meaning_test.cc patterns_test.cc sandbox_test.cc
  PRIVATE lull_log lull_script PkgConfig::lua)
