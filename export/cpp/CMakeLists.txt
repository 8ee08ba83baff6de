cmake_minimum_required(VERSION 3.18)
project(drumnet_host LANGUAGES CXX)

set(TORCH_ROOT "" CACHE PATH "An unpacked libtorch or a wheel's torch folder; by default Python's")
if(NOT TORCH_ROOT)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND ${Python3_EXECUTABLE} -c "import importlib.util as u; print(*u.find_spec('torch').submodule_search_locations)"
    OUTPUT_VARIABLE TORCH_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT TORCH_ROOT)
    message(FATAL_ERROR "${Python3_EXECUTABLE} has no torch. Activate an environment that has, or set TORCH_ROOT.")
  endif()
endif()

# find_package(Torch) fails on a CUDA wheel where CUDA isn't set up, and these two libraries are enough.
find_library(TORCH_CPU_LIBRARY torch_cpu PATHS ${TORCH_ROOT}/lib NO_DEFAULT_PATH REQUIRED)
find_library(C10_LIBRARY c10 PATHS ${TORCH_ROOT}/lib NO_DEFAULT_PATH REQUIRED)
find_package(Threads REQUIRED)

add_library(drumnet INTERFACE)
target_compile_features(drumnet INTERFACE cxx_std_20)
target_include_directories(drumnet INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(drumnet SYSTEM INTERFACE
  ${TORCH_ROOT}/include ${TORCH_ROOT}/include/torch/csrc/api/include)
target_link_libraries(drumnet INTERFACE ${TORCH_CPU_LIBRARY} ${C10_LIBRARY})

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  enable_language(C)
  add_executable(drumnet_host host.cpp ../c/wav.c)
  target_include_directories(drumnet_host PRIVATE ../c)
  target_link_libraries(drumnet_host PRIVATE drumnet Threads::Threads)
endif()
