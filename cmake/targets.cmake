# Declares the project's own targets, so that all get the same warnings and include root.
#
#   lull_library(name SOURCES ... PUBLIC ... PRIVATE ...)
#   lull_program(name SOURCES ... PRIVATE ...)     lands in bin/

function(lull_configure_target name)
  cmake_parse_arguments(arg "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  target_sources(${name} PRIVATE ${arg_SOURCES})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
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

# Compiles .proto files, named relative to ROOT, into a library: their messages, or with STUBS
# their gRPC stubs. Generated headers are system headers, to keep warnings and lint off them.
function(lull_proto_library name)
  cmake_parse_arguments(arg "STUBS" "ROOT" "FILES;PUBLIC" ${ARGN})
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
  foreach(file IN LISTS arg_FILES)
    string(REGEX REPLACE "proto$" ${suffix} stem ${out}/${file})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc -I ${arg_ROOT} ${generator} ${file}
      DEPENDS ${arg_ROOT}/${file}
      VERBATIM)
    target_sources(${name} PRIVATE ${stem}.cc)
  endforeach()
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf ${arg_PUBLIC})
endfunction()
