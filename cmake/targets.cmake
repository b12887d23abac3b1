# Declares the project's own targets, so that all get the same warnings and include root.
#
#   lull_library(name SOURCES ... PUBLIC ... PRIVATE ...)
#   lull_program(name SOURCES ... PRIVATE ...)     lands in bin/
#   lull_sources(name FILE...)                     adds more, as another unit
#
# With EXPORT, a library is part of the client as users get it.

# Compiles the files as one unit, so that their headers are parsed and their templates compiled
# once. Their file-local names must differ. CMake's own unity files hold absolute paths, which would
# keep checkouts from sharing the compiler's cache; these are relative to `root`, an include path.
function(lull_unit name root)
  if(NOT LULL_UNITY_BUILD OR ARGC LESS 4)
    target_sources(${name} PRIVATE ${ARGN})
    return()
  endif()
  set(includes "")
  set(paths "")
  foreach(file IN LISTS ARGN)
    cmake_path(ABSOLUTE_PATH file NORMALIZE)
    list(APPEND paths ${file})
    cmake_path(RELATIVE_PATH file BASE_DIRECTORY ${root})
    string(APPEND includes "#include \"${file}\"  // NOLINT(bugprone-suspicious-include)\n")
  endforeach()
  get_target_property(sources ${name} SOURCES)
  list(FILTER sources INCLUDE REGEX /units/)
  list(LENGTH sources number)
  set(unit ${PROJECT_BINARY_DIR}/units/${name}-${number}.cc)
  file(CONFIGURE OUTPUT ${unit} CONTENT "${includes}")
  target_sources(${name} PRIVATE ${unit})
  set_source_files_properties(${unit} PROPERTIES OBJECT_DEPENDS "${paths}")
  # GCC takes an included file for a header, whose classes should not have file-local parts.
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

function(lull_sources name)
  lull_unit(${name} ${PROJECT_SOURCE_DIR} ${ARGN})
endfunction()

function(lull_export name)
  string(REGEX REPLACE "^lull_" "" short_name ${name})
  set_target_properties(${name} PROPERTIES EXPORT_NAME ${short_name} POSITION_INDEPENDENT_CODE ON)
  # Or position-independent code would inline none of its own functions.
  target_compile_options(${name} PRIVATE -fno-semantic-interposition)
  target_compile_features(${name} PUBLIC cxx_std_20)
  if(LULL_INSTALL)
    install(TARGETS ${name} EXPORT lull COMPONENT dev)
  endif()
endfunction()

function(lull_configure_target name)
  cmake_parse_arguments(arg "EXPORT" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  if(arg_EXPORT)
    lull_export(${name})
  endif()
  lull_sources(${name} ${arg_SOURCES})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${name} PRIVATE -Wall -Wextra $<$<BOOL:${LULL_WERROR}>:-Werror>)
endfunction()

function(lull_library name)
  add_library(${name} STATIC)
  lull_configure_target(${name} ${ARGN})
endfunction()

function(lull_program name)
  add_executable(${name})
  lull_configure_target(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endfunction()

# All the generated sources, for tools that need them without a build.
add_custom_target(lull_generated)

# Compiles .proto files, named relative to ROOT, into a library: their messages, or with STUBS
# their gRPC stubs. Generated headers are system headers, to keep warnings and lint off them.
function(lull_proto_library name)
  cmake_parse_arguments(arg "EXPORT;STUBS" "ROOT" "FILES;PUBLIC" ${ARGN})
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  if(arg_STUBS)
    set(suffix grpc.pb)
    set(generator --grpc_out=${out} --plugin=protoc-gen-grpc=${LULL_GRPC_PLUGIN})
  else()
    set(suffix pb)
    set(generator --cpp_out=${out})
  endif()

  add_library(${name} STATIC)
  if(arg_EXPORT)
    lull_export(${name})
  endif()
  set(generated "")
  foreach(file IN LISTS arg_FILES)
    string(REGEX REPLACE "proto$" ${suffix} stem ${out}/${file})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc -I ${arg_ROOT} ${generator} ${file}
      DEPENDS ${arg_ROOT}/${file}
      VERBATIM)
    list(APPEND generated ${stem}.cc)
  endforeach()
  add_custom_target(${name}_code DEPENDS ${generated})
  add_dependencies(${name} ${name}_code)
  add_dependencies(lull_generated ${name}_code)
  if(arg_STUBS)
    lull_unit(${name} ${out} ${generated})
  else()
    target_sources(${name} PRIVATE ${generated})  # their file-local names clash
  endif()
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf ${arg_PUBLIC})
endfunction()
