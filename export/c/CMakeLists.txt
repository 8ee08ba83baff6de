cmake_minimum_required(VERSION 3.18)
project(drumnet LANGUAGES C)

set(DRUMNET_SOURCE "" CACHE FILEPATH "The C file that `drumnet export` wrote; by default the bundled model's")
option(DRUMNET_NATIVE "Use all the instructions of this machine, which others may lack" OFF)
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(NOT DRUMNET_SOURCE)
  find_program(DRUMNET_COMMAND drumnet)
  if(NOT DRUMNET_COMMAND)
    message(FATAL_ERROR "There is no command drumnet. Activate an environment that has it, or set DRUMNET_SOURCE.")
  endif()
  set(DRUMNET_SOURCE ${CMAKE_CURRENT_BINARY_DIR}/exported/drumnet.c)
  add_custom_command(
    OUTPUT ${DRUMNET_SOURCE} ${CMAKE_CURRENT_BINARY_DIR}/exported/drumnet.h
    COMMAND ${DRUMNET_COMMAND} export ${DRUMNET_SOURCE}
    VERBATIM)
endif()
get_filename_component(exported ${DRUMNET_SOURCE} DIRECTORY)

add_library(drumnet ${DRUMNET_SOURCE})
set_target_properties(drumnet PROPERTIES POSITION_INDEPENDENT_CODE ON WINDOWS_EXPORT_ALL_SYMBOLS ON)
target_compile_features(drumnet PUBLIC c_std_99)
target_include_directories(drumnet PUBLIC ${exported})
if(NOT MSVC)
  # Also in a debug build of the host, whose callback an unoptimised model would overrun.
  target_compile_options(drumnet PRIVATE -O3 $<$<BOOL:${DRUMNET_NATIVE}>:-march=native>)
  target_link_libraries(drumnet PUBLIC m)
endif()

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  add_executable(drumnet_example example.c wav.c)
  target_link_libraries(drumnet_example PRIVATE drumnet)
endif()
