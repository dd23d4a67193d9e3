cmake_minimum_required(VERSION 3.20)
project(Leeward VERSION 1.2.0 LANGUAGES C CXX
  DESCRIPTION "Bounded, time-implicit DGSEM for transport")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
endif()
option(LEEWARD_BUILD_TESTS "Build the tests" OFF)
option(LEEWARD_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(LEEWARD_SANITIZE "Check addresses and undefined behaviour; only portable kernels" OFF)
option(LEEWARD_WIDE_KERNELS "Compile the kernels for AVX2 and AVX-512 too; OFF builds faster" ON)
option(LEEWARD_WITH_VTK "Read VTK files, if that library is found" ON)
option(LEEWARD_UNITY_BUILD "Compile files in groups; OFF makes small rebuilds faster" ON)
option(LEEWARD_WARNINGS_AS_ERRORS "Stop at the first compiler warning" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_compile_options(-Wall -Wextra -Wpedantic -fno-semantic-interposition
  $<$<BOOL:${LEEWARD_WARNINGS_AS_ERRORS}>:-Werror>)

if(LEEWARD_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS source/*.cc)
file(GLOB host_sources CONFIGURE_DEPENDS source/api/host/*.cc source/api/transport.cc)
list(REMOVE_ITEM sources ${host_sources})
list(FILTER sources EXCLUDE REGEX "/main.cc$|kernel_instances.cc$")
set(private_libraries Eigen3::Eigen PkgConfig::muparser nlohmann_json::nlohmann_json ZLIB::ZLIB ICU::uc)
if(VTK_FOUND)
  list(FILTER sources EXCLUDE REGEX "/without_vtk.cc$")
  list(APPEND private_libraries ${VTK_LIBRARIES})
else()
  list(FILTER sources EXCLUDE REGEX "/vtk_[a-z_]+.cc$")
endif()

# Each folder is compiled as one unit, which saves a third of a whole build.
foreach(source ${sources})
  string(REGEX MATCH "([^/]+)/[^/]+$" _ ${source})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
endforeach()

add_library(solver OBJECT ${sources})
set_target_properties(solver PROPERTIES UNITY_BUILD ${LEEWARD_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
target_include_directories(solver PRIVATE include source)
target_compile_definitions(solver PRIVATE LEEWARD_VERSION="${PROJECT_VERSION}")
target_link_libraries(solver PRIVATE MPI::MPI_CXX leeward_dealii ${private_libraries})
set(objects $<TARGET_OBJECTS:solver>)
include(cmake/kernels.cmake)

# Makes the target Leeward::${name}. The loader looks up most symbols for deal.II, so that comes first.
function(add_leeward_library target name file dealii)
  add_library(${target} SHARED ${objects} ${ARGN})
  add_library(Leeward::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${file} EXPORT_NAME ${name}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}> PRIVATE source)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_link_libraries(${target} PUBLIC MPI::MPI_CXX PRIVATE ${dealii} ${private_libraries})
endfunction()

add_leeward_library(leeward_library leeward leeward leeward_dealii)

# This one leaves deal.II to the program, which may link its debug library. Two would not get along.
add_leeward_library(leeward_transport transport leeward_transport leeward_dealii_headers ${host_sources})

# These run once, on a few numbers, and are slow to optimise.
set_source_files_properties(source/element/matrices.cc source/case/characteristics.cc
  source/element/children.cc source/api/host/host_mesh.cc source/case/entries/entries.cc
  source/mesh/domain/cell_shapes.cc source/mesh/domain/generated_domain.cc
  source/mesh/domain/generator_arguments.cc
  PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)

add_executable(leeward source/main.cc)
target_include_directories(leeward PRIVATE source)
target_link_libraries(leeward PRIVATE leeward_library CLI11::CLI11)
add_dependencies(leeward leeward_transport) # so that whoever has built the program can install

include(cmake/install.cmake)
if(LEEWARD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(LEEWARD_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
