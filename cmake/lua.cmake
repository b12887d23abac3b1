# Lua 5.1 with its bit library, as PkgConfig::lua, and cjson, as lull_cjson.

pkg_check_modules(lua REQUIRED IMPORTED_TARGET GLOBAL lua5.1-bitop lua5.1)

# cjson takes no allocator, exits if malloc fails, and cannot be stopped. So the server links a copy
# of the packaged archive in which those calls go to server/script/lua/json.cc.
find_library(LULL_CJSON_ARCHIVE liblua5.1-cjson.a REQUIRED)
set(cjson_copy ${PROJECT_BINARY_DIR}/liblull_cjson.a)
add_custom_command(
  OUTPUT ${cjson_copy}
  COMMAND ${CMAKE_OBJCOPY}
          --redefine-sym malloc=LullJsonAllocate
          --redefine-sym realloc=LullJsonResize
          --redefine-sym free=LullJsonFree
          --redefine-sym lua_next=LullJsonNext
          --redefine-sym lua_pushlstring=LullJsonPushString
          ${LULL_CJSON_ARCHIVE} ${cjson_copy}
  DEPENDS ${LULL_CJSON_ARCHIVE}
  VERBATIM)
add_custom_target(lull_cjson_copy DEPENDS ${cjson_copy})

add_library(lull_cjson STATIC IMPORTED GLOBAL)
set_target_properties(lull_cjson PROPERTIES IMPORTED_LOCATION ${cjson_copy})
target_link_libraries(lull_cjson INTERFACE PkgConfig::lua)
add_dependencies(lull_cjson lull_cjson_copy)
