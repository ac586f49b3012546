cmake_minimum_required(VERSION 3.13)
project(edgeseg C)

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(edgeseg STATIC ${sources})
target_include_directories(edgeseg PUBLIC src)
target_compile_features(edgeseg PUBLIC c_std_99)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  add_executable(beats examples/beats.c)
  target_link_libraries(beats PRIVATE edgeseg)
endif()
