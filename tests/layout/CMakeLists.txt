if(LULL_SANITIZE)
  return()
endif()

add_test(NAME layout
  COMMAND ${LULL_PYTHON} -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(layout PROPERTIES ENVIRONMENT PYTEST_DISABLE_PLUGIN_AUTOLOAD=1)
